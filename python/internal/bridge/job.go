// Package bridge is the Go half of the Python package.
//
// A call is a JSON request with float64 arrays beside it. Unless it is quick, it runs on its own goroutine, while Python waits in
// short spells and so sees Ctrl-C. A job sends any number of events and then one reply. No pointer crosses: a problem travels
// in the format of a result, and a solver is a number.
//
//	job.go       the messages, and the list of operations
//	problem.go   reading and building problems
//	voxels.go    problems from arrays, and back
//	design.go    optimize, analyze, verify and export
//	learning.go  datasets, features and predictions
//	evaluate.go  tables of criteria
//	solver.go    solvers, and their precision
//	layers.go    criteria and fields with their gradients
//	machine.go   devices, memory and threads
package bridge

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/simp"
)

var operations = map[string]operation{
	"load": taking(load), "build": taking(build), "from_voxels": taking(fromVoxels), "conditions": taking(conditions),
	"optimize": taking(optimize), "analyze": taking(analyze), "verify": taking(verify), "export": taking(exportFile), "draw": taking(draw),
	"read_dataset": taking(readDataset), "features": taking(features), "predict": taking(predict), "evaluate": taking(evaluate),
	"open_solver": taking(openSolver), "close_solver": taking(closeSolver), "criterion": taking(criterion), "fields": taking(fields),
	"threads": taking(threads),
}

type operation func(c *call, arguments json.RawMessage) (any, error)

func taking[A any](run func(c *call, arguments A) (any, error)) operation {
	return func(c *call, text json.RawMessage) (any, error) {
		var arguments A
		if err := json.Unmarshal(text, &arguments); err != nil {
			return nil, explainArgument(err)
		}
		return run(c, arguments)
	}
}

func explainArgument(err error) error {
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		name := wrong.Field[strings.LastIndex(wrong.Field, ".")+1:]
		return fmt.Errorf("%s cannot be this %s; it takes a %v", strings.ToLower(name), wrong.Value, wrong.Type.Kind())
	}
	return err
}

// A Message is JSON, and the arrays that it refers to.
type Message struct {
	Text   []byte
	Arrays [][]float64
}

// A Job is a call on its way. One thread uses it.
type Job struct {
	// Message is the one that Wait has last got.
	Message Message
	// Cancel asks the work to stop, and does not wait for that.
	Cancel   context.CancelFunc
	messages chan Message
}

// quickLimit is the longest that a quick job keeps Python from seeing Ctrl-C.
const quickLimit = time.Second

// Start runs a request, which names an operation and has its arguments. It keeps none of the arrays.
//
// A quick one is first tried on the caller's thread, since handing it to another and back can cost as much as a small solve. It
// must send no event, and must bear being run again.
func Start(request []byte, arrays [][]float64, isQuick bool) *Job {
	job := &Job{messages: make(chan Message, 1)}
	if isQuick {
		ctx, cancel := context.WithTimeout(context.Background(), quickLimit)
		defer cancel()
		c := &call{ctx: ctx, inputs: arrays, messages: job.messages, borrowsInputs: true}
		if value, err := c.run(request); ctx.Err() == nil {
			c.ctx = context.Background()
			c.reply(value, err)
			job.Cancel = func() {}
			return job
		}
	}
	c := &call{messages: job.messages}
	c.ctx, job.Cancel = context.WithCancel(context.Background())
	for _, values := range arrays {
		c.inputs = append(c.inputs, slices.Clone(values))
	}
	go func() { c.reply(c.run(request)) }()
	return job
}

// Wait reports whether a message came in time.
func (j *Job) Wait(limit time.Duration) bool {
	select {
	case j.Message = <-j.messages:
		return true
	case <-time.After(limit):
		return false
	}
}

// A call is a job as its operation sees it.
type call struct {
	ctx      context.Context
	inputs   [][]float64
	messages chan<- Message
	// borrowsInputs says that they are Python's own memory.
	borrowsInputs bool
	// mutex guards warnings, which come from any thread.
	mutex    sync.Mutex
	warnings []string
	// outputs are the arrays of the next message.
	outputs [][]float64
}

type envelope struct {
	Value    any      `json:"value"`
	IsEvent  bool     `json:"is_event"`
	Warnings []string `json:"warnings,omitempty"`
	Error    string   `json:"error,omitempty"`
	Kind     string   `json:"kind,omitempty"`
}

// errBug is wrapped by the error of a panic, which would otherwise end the interpreter.
var errBug = errors.New("a fault in voxtop")

func (c *call) run(text []byte) (value any, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v\n%s", errBug, cause, debug.Stack())
		}
	}()
	defer backend.Recover(&err)
	var request struct {
		Operation string
		Arguments json.RawMessage
	}
	if err := json.Unmarshal(text, &request); err != nil {
		return nil, err
	}
	return operations[request.Operation](c, request.Arguments)
}

// kindOf picks Python's exception.
func kindOf(err error) string {
	switch {
	case errors.Is(err, errBug):
		return "bug"
	case errors.Is(err, fem.ErrNotConverged):
		return "not_converged"
	case errors.Is(err, simp.ErrInfeasible):
		return "infeasible"
	case errors.Is(err, atomicfile.ErrExists):
		return "exists"
	case errors.Is(err, fs.ErrNotExist):
		return "missing"
	}
	return "input"
}

func (c *call) reply(value any, err error) {
	if err == nil {
		err = c.send(envelope{Value: value})
	}
	if err != nil {
		_ = c.send(envelope{Error: err.Error(), Kind: kindOf(err)})
	}
}

func (c *call) send(e envelope) error {
	c.mutex.Lock()
	e.Warnings, c.warnings = c.warnings, nil
	c.mutex.Unlock()
	text, err := json.Marshal(e)
	if err != nil {
		return err
	}
	message := Message{Text: text, Arrays: c.outputs}
	c.outputs = nil
	select {
	case c.messages <- message:
		return nil
	case <-c.ctx.Done():
		return c.ctx.Err()
	}
}

// emit sends an event. Its error says that Python has stopped listening.
func (c *call) emit(value any) error { return c.send(envelope{Value: value, IsEvent: true}) }

func (c *call) warn(warnings ...string) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.warnings = append(c.warnings, warnings...)
}

// An array stands in JSON for one of those beside it.
type array struct {
	Index int   `json:"$array"`
	Shape []int `json:"shape"`
}

// read gives nil for nil. A call that borrows the values must not keep them, and writes only where Python asks it to.
func (c *call) read(a *array) []float64 {
	if a == nil {
		return nil
	}
	return c.inputs[a.Index]
}

// write adds an array to the next message, and gives nil for nil.
func (c *call) write(values []float64, shape ...int) *array {
	if values == nil {
		return nil
	}
	c.outputs = append(c.outputs, values)
	return &array{Index: len(c.outputs) - 1, Shape: shape}
}
