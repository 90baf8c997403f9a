package harvest

import (
	"encoding/hex"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/melnode/melnode/node/harvest/internal/lms"
	"github.com/melnode/melnode/store/durable"
	"github.com/melnode/melnode/store/fault"
)

// tokens is the folder that has the token of each LMS in a file of its own. They are not in the
// store, whose freed pages and backups would keep them. The empty name keeps none.
type tokens string

func (dir tokens) path(s state) string {
	return filepath.Join(string(dir), hex.EncodeToString(s.key()))
}

// get returns "" if there is none.
func (dir tokens) get(s state) (lms.Token, error) {
	if dir == "" {
		return "", nil
	}
	text, err := os.ReadFile(dir.path(s))
	return lms.Token(text), tokenFailure(err)
}

func (dir tokens) put(s state, token lms.Token) error {
	if dir == "" {
		return nil
	}
	if err := os.MkdirAll(string(dir), 0o700); err != nil {
		return tokenFailure(err)
	}
	return tokenFailure(durable.WriteFile(dir.path(s), []byte(token)))
}

func (dir tokens) remove(s state) error {
	if dir == "" {
		return nil
	}
	return tokenFailure(os.Remove(dir.path(s)))
}

func tokenFailure(err error) error {
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return fault.New(fault.Storage, "the file of the source's token: %w", err)
}
