package store

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
)

// Identity stands for all that decides a run's result, so that a rerun can tell its own files from another's.
type Identity struct {
	// Current is what this release stores.
	Current string
	// Earlier lists what earlier releases stored for the same run, where that differs.
	Earlier []string
}

// Matches reports whether a stored identity is this run's.
func (i Identity) Matches(stored string) bool {
	return stored == i.Current || slices.Contains(i.Earlier, stored)
}

// Hash is the SHA-256 of the joined parts, in hexadecimal.
func Hash(parts ...[]byte) string {
	digest := sha256.Sum256(slices.Concat(parts...))
	return hex.EncodeToString(digest[:])
}

// ShortHash is the first half of Hash, for identities that name files or are stored by the thousand.
func ShortHash(parts ...[]byte) string { return Hash(parts...)[:sha256.Size] }
