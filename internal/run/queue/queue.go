// Package queue carries tasks and their results over NATS JetStream.
//
// A task is an object in the store, and a message on a subject of its own, which the work queue holds at most once. A
// worker stores the result before it acknowledges the message, so a task that has left the queue has a result.
package queue

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Config is batch.Queue, which describes it.
type Config struct {
	URL, Name              string
	Credentials            string
	TLSCA, TLSCert, TLSKey string
	Lease, Patience        time.Duration
	Attempts               int
}

// Queue is a connection. It is safe for concurrent use.
type Queue struct {
	Config
	connection *nats.Conn
	jet        jetstream.JetStream
	stream     jetstream.Stream
	consumer   jetstream.Consumer
	store      jetstream.ObjectStore
}

var validName = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

func (c Config) options() []nats.Option {
	options := []nats.Option{nats.Name("voxtop"), nats.MaxReconnects(-1), nats.ReconnectWait(250 * time.Millisecond), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})}
	if c.Credentials != "" {
		options = append(options, nats.UserCredentials(c.Credentials))
	}
	if c.TLSCA != "" {
		options = append(options, nats.RootCAs(c.TLSCA))
	}
	if c.TLSCert != "" || c.TLSKey != "" {
		options = append(options, nats.ClientCert(c.TLSCert, c.TLSKey))
	}
	return options
}

// host leaves out any password.
func (c Config) host() string {
	if parsed, err := url.Parse(c.URL); err == nil && parsed.Host != "" && !strings.Contains(c.URL, ",") {
		return parsed.Host
	}
	return c.URL[strings.LastIndex(c.URL, "@")+1:]
}

// Open connects, and creates what the server lacks.
func Open(ctx context.Context, c Config) (q *Queue, err error) {
	c.Name = cmp.Or(c.Name, "voxtop")
	c.Lease = cmp.Or(c.Lease, 30*time.Second)
	c.Patience = cmp.Or(c.Patience, 10*time.Minute)
	c.Attempts = cmp.Or(c.Attempts, 5)
	if c.URL == "" || !validName.MatchString(c.Name) || c.Lease < 100*time.Millisecond || c.Attempts < 1 {
		return nil, errors.New("a queue needs a URL, a name of letters, digits, _ and -, a lease of 100ms or more, and an attempt")
	}
	q = &Queue{Config: c}
	if q.connection, err = nats.Connect(c.URL, c.options()...); err == nil {
		if err = q.create(ctx); err != nil {
			q.Close()
		}
	}
	if bad, ok := errors.AsType[*url.Error](err); ok {
		err = bad.Err
	}
	if err != nil {
		return nil, fmt.Errorf("the queue at %s: %w", c.host(), err)
	}
	return q, nil
}

func (q *Queue) create(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, 20*time.Second)
	defer cancel()
	if q.jet, err = jetstream.New(q.connection); err != nil {
		return err
	}
	// An administrator may have made these beforehand, with replicas or quotas.
	if q.stream, err = q.jet.Stream(ctx, q.Name); errors.Is(err, jetstream.ErrStreamNotFound) {
		q.stream, err = q.jet.CreateStream(ctx, jetstream.StreamConfig{
			Name: q.Name, Subjects: []string{q.subject("*")}, Retention: jetstream.WorkQueuePolicy,
			MaxMsgsPerSubject: 1, Discard: jetstream.DiscardNew, DiscardNewPerSubject: true,
		})
	}
	if errors.Is(err, nats.ErrNoResponders) {
		return errors.New("the server has no JetStream; start it with -js")
	} else if err != nil {
		return err
	}
	if q.store, err = q.jet.ObjectStore(ctx, q.Name); errors.Is(err, jetstream.ErrBucketNotFound) {
		q.store, err = q.jet.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: q.Name})
	}
	return err
}

// Close ends the connection.
func (q *Queue) Close() { q.connection.Close() }

func (q *Queue) subject(key string) string { return q.Name + ".task." + key }

// ErrMissing says that the store has no such task or result.
var ErrMissing = jetstream.ErrObjectNotFound

// retry outlasts a restart of the server. Each try may take longer than the last, so that a large object gets through.
func (q *Queue) retry(ctx context.Context, try func(ctx context.Context) error) error {
	began := time.Now()
	for limit := 2 * time.Second; ; {
		bounded, cancel := context.WithTimeout(ctx, limit)
		err := try(bounded)
		cancel()
		if errors.Is(bounded.Err(), context.DeadlineExceeded) && q.connection.IsConnected() {
			limit *= 2
		}
		if err == nil || errors.Is(err, ErrMissing) {
			return err
		}
		if time.Since(began) > q.Patience || q.connection.IsClosed() {
			return fmt.Errorf("the queue at %s: %w", q.host(), err)
		}
		if err := Pause(ctx); err != nil {
			return err
		}
	}
}

// Pause waits between two polls.
func Pause(ctx context.Context) error {
	select {
	case <-ctx.Done():
	case <-time.After(200 * time.Millisecond):
	}
	return ctx.Err()
}

func (q *Queue) put(ctx context.Context, name string, data []byte) error {
	return q.retry(ctx, func(ctx context.Context) error {
		_, err := q.store.PutBytes(ctx, name, data)
		return err
	})
}

func (q *Queue) get(ctx context.Context, name string) (data []byte, err error) {
	err = q.retry(ctx, func(ctx context.Context) error {
		data, err = q.store.GetBytes(ctx, name)
		return err
	})
	return data, err
}

func (q *Queue) has(ctx context.Context, name string) (bool, error) {
	err := q.retry(ctx, func(ctx context.Context) error {
		_, err := q.store.GetInfo(ctx, name)
		return err
	})
	if errors.Is(err, ErrMissing) {
		return false, nil
	}
	return err == nil, err
}

// Submit queues a task, unless it is queued or done already.
func (q *Queue) Submit(ctx context.Context, key string, task []byte) error {
	if done, err := q.has(ctx, "result-"+key); done || err != nil {
		return err
	}
	stored, err := q.has(ctx, "task-"+key)
	if err == nil && !stored {
		err = q.put(ctx, "task-"+key, task)
	}
	if err != nil {
		return err
	}
	return q.retry(ctx, func(ctx context.Context) error {
		_, err := q.jet.Publish(ctx, q.subject(key), nil)
		if refusal, ok := errors.AsType[*jetstream.APIError](err); ok && strings.Contains(refusal.Description, "per subject") {
			return nil
		}
		return err
	})
}

// Pending returns a test for whether a task is still waiting or being worked on.
func (q *Queue) Pending(ctx context.Context) (func(key string) bool, error) {
	var subjects map[string]uint64
	err := q.retry(ctx, func(ctx context.Context) error {
		info, err := q.stream.Info(ctx, jetstream.WithSubjectFilter(q.subject("*")))
		if err == nil {
			subjects = info.State.Subjects
		}
		return err
	})
	return func(key string) bool { return subjects[q.subject(key)] > 0 }, err
}

// Result fetches a task's result.
func (q *Queue) Result(ctx context.Context, key string) ([]byte, error) {
	return q.get(ctx, "result-"+key)
}

// Forget deletes a task and its result, once that is safe elsewhere.
func (q *Queue) Forget(ctx context.Context, key string) error {
	for _, name := range []string{"task-" + key, "result-" + key} {
		if err := q.retry(ctx, func(ctx context.Context) error { return q.store.Delete(ctx, name) }); err != nil && !errors.Is(err, ErrMissing) {
			return err
		}
	}
	return nil
}
