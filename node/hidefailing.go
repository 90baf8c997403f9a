package node

import (
	"cmp"
	"context"

	"github.com/melnode/melnode/internal/shacl"
	"github.com/melnode/melnode/store"
)

// HideFailing keeps the records that fail a context's shapes out of the catalogue, or shows them
// again. A context without shapes gets the lenient profile, by which its report goes too.
func (s Sources) HideFailing(ctx context.Context, name string, hides bool) error {
	if _, err := s.reader.Shapes().changeable(ctx, name); err != nil {
		return err
	}
	status, err := s.status(ctx, name)
	if err != nil {
		return err
	}
	return s.reader.node.store.WriteContext(ctx, func(tx *store.Tx) error {
		attachment, err := shacl.AttachmentOf(tx, status.Context)
		if err != nil {
			return err
		}
		attachment = cmp.Or(attachment, &shacl.Attachment{Profile: shacl.Basic})
		shapes, err := attachment.Shapes(tx.Snapshot, status.Context)
		if err != nil {
			return err
		}
		attachment.HidesFailing = hides
		return shacl.Attach(tx, status.Context, *attachment, shapes)
	})
}
