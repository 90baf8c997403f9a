package api

import (
	"net/http"

	"github.com/melnode/melnode/replication"
)

func (c *call) checkpoint(p Checkpoint) (result Checkpointed, err error) {
	err = c.amend(p.Target, func(j *replication.Journals, name string) (err error) {
		result.Seq, err = j.Checkpoint(name, p.Prune)
		return err
	})
	return result, err
}

func (c *call) resolve(p Resolve) (replication.Resolution, error) {
	target, err := c.reader.Context(c.ctx, p.Context)
	if err != nil {
		return replication.Resolution{}, err
	}
	return c.node.Journals().Resolve(c.ctx, target, p.Keep)
}

func (c *call) compact(None) (result Compacted, err error) {
	result.Before, result.After, err = c.node.Compact()
	return result, err
}

// backup is not collected, which would take the room of a second copy. A late
// failure breaks the connection, so that it cannot pass for the end.
func (c *call) backup(None) error {
	c.w.Header().Set("Content-Type", tarType)
	body := &begun{call: c}
	err := c.node.Backup(body)
	if err != nil && body.yes {
		c.log.Warn("a backup broke off", "error", err)
		panic(http.ErrAbortHandler)
	}
	return err
}

// begun notes whether any of the body was sent.
type begun struct {
	call *call
	yes  bool
}

func (b *begun) Write(p []byte) (int, error) {
	b.yes = true
	return b.call.Write(p)
}
