package queue

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Join makes the connection a worker's.
func (q *Queue) Join(ctx context.Context) error {
	return q.retry(ctx, func(ctx context.Context) (err error) {
		q.consumer, err = q.stream.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{
			Durable: "workers", AckPolicy: jetstream.AckExplicitPolicy, AckWait: q.Lease, MaxAckPending: -1,
		})
		return err
	})
}

// Delivery is a task that this worker holds.
type Delivery struct {
	Key string
	// Exhausted says that so many workers have been lost on the task that it should not be tried again.
	Exhausted bool

	message jetstream.Msg
}

// Next waits a second for a task, and returns nil if there is none.
func (q *Queue) Next(ctx context.Context) (d *Delivery, err error) {
	err = q.retry(ctx, func(context.Context) error {
		if !q.connection.IsConnected() {
			return nats.ErrDisconnected
		}
		message, err := q.consumer.Next(jetstream.FetchMaxWait(time.Second))
		if errors.Is(err, nats.ErrTimeout) {
			return nil
		} else if err != nil {
			return err
		}
		d, err = q.deliveryOf(message)
		return err
	})
	return d, err
}

func (q *Queue) deliveryOf(message jetstream.Msg) (*Delivery, error) {
	about, err := message.Metadata()
	if err != nil {
		return nil, err
	}
	key := strings.TrimPrefix(message.Subject(), q.subject(""))
	return &Delivery{Key: key, Exhausted: about.NumDelivered > uint64(q.Attempts), message: message}, nil
}

// Complete keeps the lease alive while it turns the task into its result, and stores that. If solve fails, the task
// goes back to the queue.
func (q *Queue) Complete(ctx context.Context, d *Delivery, solve func(task []byte) ([]byte, error)) error {
	beating, stop := context.WithCancel(context.WithoutCancel(ctx))
	go func() {
		for beats := time.Tick(q.Lease / 4); beating.Err() == nil; <-beats {
			// A lost beat at worst has the task done twice.
			_ = d.message.InProgress()
		}
	}()
	err := q.complete(ctx, d.Key, solve)
	stop()
	// A lost reply brings the task back, and its next holder finds the result.
	if err == nil || errors.Is(err, ErrMissing) {
		_ = d.message.Ack()
		return nil
	}
	_ = d.message.Nak()
	return err
}

func (q *Queue) complete(ctx context.Context, key string, solve func(task []byte) ([]byte, error)) error {
	if done, err := q.has(ctx, "result-"+key); done || err != nil {
		return err
	}
	task, err := q.get(ctx, "task-"+key)
	if err != nil {
		return err
	}
	result, err := solve(task)
	if err != nil {
		return err
	}
	// A worker that was taken for dead may finish after its successor's result has been collected.
	if wanted, err := q.has(ctx, "task-"+key); !wanted {
		return err
	}
	return q.put(ctx, "result-"+key, result)
}
