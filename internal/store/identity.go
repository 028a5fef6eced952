package store

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
)

// Identity stands for all that decides a run's result, so that a rerun can tell its own files from another's. It is a
// hash of the inputs and settings. Where the run has code of the user's own, more hashes follow after dashes: one of that
// code's fields, which is empty if they change as it runs, and one for each of the run's first steps.
type Identity string

// The places of the hashes in an Identity.
const (
	settingsPlace = iota
	fieldsPlace
	firstStepPlace
)

const separator = "-"

// NewIdentity joins the hashes of a run with code of the user's own.
func NewIdentity(settings, fields string, steps []string) Identity {
	return Identity(strings.Join(append([]string{settings, fields}, steps...), separator))
}

func (i Identity) hashes() []string { return strings.Split(string(i), separator) }

// Settings is the first hash.
func (i Identity) Settings() string { return i.hashes()[settingsPlace] }

// Steps counts the steps that a rerun must repeat to compare itself.
func (i Identity) Steps() int { return max(0, len(i.hashes())-firstStepPlace) }

// Matches reports whether a stored identity is this run's. It may be shorter: the first release knew a user's own code
// by its name alone, so its files have only the first hash.
func (i Identity) Matches(stored string) bool {
	own := i.hashes()
	for place, hash := range Identity(stored).hashes() {
		if place >= len(own) {
			return false
		}
		unknown := place == fieldsPlace && (hash == "" || own[place] == "")
		if hash != own[place] && !unknown {
			return false
		}
	}
	return true
}

// Hash is the SHA-256 of the joined parts, in hexadecimal.
func Hash(parts ...[]byte) string {
	digest := sha256.Sum256(slices.Concat(parts...))
	return hex.EncodeToString(digest[:])
}

// ShortHash is the first half of Hash, for identities that name files or are stored by the thousand.
func ShortHash(parts ...[]byte) string { return Hash(parts...)[:sha256.Size] }
