package store

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
)

// Identity stands for all that decides a run's result, so that a rerun can tell its own files from another's. It is a
// hash of the inputs and settings and, where the run has code of the user's own, a dash and a hash that describes that.
type Identity string

// NewIdentity joins the two. own is empty for a run without such code.
func NewIdentity(settings, own string) Identity {
	if own == "" {
		return Identity(settings)
	}
	return Identity(settings + "-" + own)
}

// Stored lists what a file of this run may hold. The first release knew a user's own code by its name alone, so its
// files have only the first part.
func (i Identity) Stored() []string {
	settings, _, _ := strings.Cut(string(i), "-")
	return []string{string(i), settings}
}

// Matches reports whether a stored identity is this run's.
func (i Identity) Matches(stored string) bool { return slices.Contains(i.Stored(), stored) }

// Hash is the SHA-256 of the joined parts, in hexadecimal.
func Hash(parts ...[]byte) string {
	digest := sha256.Sum256(slices.Concat(parts...))
	return hex.EncodeToString(digest[:])
}

// ShortHash is the first half of Hash, for identities that name files or are stored by the thousand.
func ShortHash(parts ...[]byte) string { return Hash(parts...)[:sha256.Size] }
