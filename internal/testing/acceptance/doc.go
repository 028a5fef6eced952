// Package acceptance tests the built commands as processes: killed, starved of disk, spread over a queue, and run as
// the manual says.
package acceptance
