// Package memo remembers the results of a pure function.
package memo

import "sync"

// Cache holds a bounded number of results, and is safe for concurrent use.
type Cache[K comparable, V any] struct {
	mutex   sync.Mutex
	limit   int
	compute func(K) V
	results map[K]func() V
}

// New returns a cache that starts afresh whenever it holds limit results.
func New[K comparable, V any](limit int, compute func(K) V) *Cache[K, V] {
	return &Cache[K, V]{limit: limit, compute: compute, results: map[K]func() V{}}
}

// Get returns the function's result for key.
func (c *Cache[K, V]) Get(key K) V { return c.entry(key)() }

func (c *Cache[K, V]) entry(key K) func() V {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	result, known := c.results[key]
	if !known {
		if len(c.results) >= c.limit {
			clear(c.results)
		}
		result = sync.OnceValue(func() V { return c.compute(key) })
		c.results[key] = result
	}
	return result
}
