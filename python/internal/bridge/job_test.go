package bridge

import (
	"encoding/json"
	"testing"
	"time"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func startTrial(t *testing.T, run func(c *call) (any, error), arrays [][]float64, isQuick bool) *Job {
	operations["trial"] = func(c *call, _ json.RawMessage) (any, error) { return run(c) }
	job := Start([]byte(`{"operation": "trial"}`), arrays, isQuick)
	t.Cleanup(job.Cancel)
	return job
}

func nextText(t *testing.T, job *Job) string {
	if !job.Wait(time.Minute) {
		t.Fatal("no message came")
	}
	return string(job.Message.Text)
}

func TestAPanicIsAReply(t *testing.T) {
	for _, isQuick := range []bool{false, true} {
		job := startTrial(t, func(*call) (any, error) { panic("out of range") }, nil, isQuick)
		kit.Contains(t, nextText(t, job), `"kind":"bug"`, "out of range")
	}
}

func TestAQuickJobThatTakesLongRunsAgainOnItsOwnArrays(t *testing.T) {
	lent, changed := []float64{1}, make(chan struct{})
	job := startTrial(t, func(c *call) (any, error) {
		select {
		case <-c.ctx.Done():
			return nil, c.ctx.Err()
		case <-changed:
			return c.inputs[0][0], nil
		}
	}, [][]float64{lent}, true)
	lent[0] = 2
	close(changed)
	kit.Contains(t, nextText(t, job), `"value":1,`)
}

func TestCancellingEndsAJobWhoseEventsNobodyTakes(t *testing.T) {
	ended := make(chan error)
	job := startTrial(t, func(c *call) (any, error) {
		var err error
		for err == nil {
			err = c.emit("step")
		}
		ended <- err
		return nil, err
	}, nil, false)
	kit.Contains(t, nextText(t, job), `"value":"step","is_event":true`)
	job.Cancel()
	kit.Fails(t, <-ended, "canceled")
}
