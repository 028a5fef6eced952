package queue

import (
	"testing"

	"github.com/nats-io/nats.go/jetstream"
)

// redelivered is a task that the server has handed out so many times, this one included.
type redelivered struct {
	jetstream.Msg
	times uint64
}

func (redelivered) Subject() string { return "jobs.task.abc" }

func (m redelivered) Metadata() (*jetstream.MsgMetadata, error) {
	return &jetstream.MsgMetadata{NumDelivered: m.times}, nil
}

func TestATaskGetsEachOfItsAttempts(t *testing.T) {
	q := &Queue{Config: Config{Name: "jobs", Attempts: 2}}
	for times, exhausted := range map[uint64]bool{1: false, 2: false, 3: true} {
		d, err := q.deliveryOf(redelivered{times: times})
		if err != nil || d.Key != "abc" || d.Exhausted != exhausted {
			t.Errorf("delivery %d is %+v, %v", times, d, err)
		}
	}
}
