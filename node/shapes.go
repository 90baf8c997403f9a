package node

import (
	"context"
	"io"
	"slices"

	"github.com/melnode/melnode/internal/shacl"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/validation"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Shapes is the SHACL shapes of a node's contexts, as one reader may see and change them.
type Shapes struct{ reader Reader }

// Shapes returns the reader's access to shapes and validation.
func (r Reader) Shapes() Shapes { return Shapes{r} }

// Attach gives a context shapes, in place of any that it had. One of the node's own need not exist
// yet, so that its first import is checked too. Violations that it has already stay.
func (s Shapes) Attach(ctx context.Context, p apitypes.AttachShapes) (apitypes.AttachedShapes, error) {
	c, err := s.changeable(ctx, p.Context)
	if err != nil {
		return apitypes.AttachedShapes{}, err
	}
	if err := s.checkAttachable(c, p.Enforce); err != nil {
		return apitypes.AttachedShapes{}, err
	}
	account := s.reader.budget(engine.Budget{}).Account()
	defer account.Close()
	shapes, err := validation.Read(ctx, p.ShapesSource, account)
	if err != nil {
		return apitypes.AttachedShapes{}, err
	}
	if shapes == nil {
		return apitypes.AttachedShapes{}, fault.New(fault.Usage, "give a file of shapes, or %s", fault.Option("profile"))
	}
	err = s.reader.node.store.Write(func(tx *store.Tx) error {
		return shacl.Attach(tx, c, shacl.Attachment{Profile: p.Profile, Enforced: p.Enforce, HidesFailing: p.HideFailing}, shapes)
	})
	return apitypes.AttachedShapes{Context: c, Profile: p.Profile, Enforced: p.Enforce, HidesFailing: p.HideFailing}, err
}

func (s Shapes) changeable(ctx context.Context, name string) (store.Context, error) {
	if !s.reader.IsOwner() {
		return store.Context{}, fault.New(fault.Denied, "only the admin can change a context's shapes")
	}
	return s.reader.Context(ctx, name)
}

func (s Shapes) checkAttachable(c store.Context, enforce bool) error {
	copies, err := s.reader.copies(c)
	isOwn := c.Origin == s.reader.node.origin
	switch {
	case err != nil:
		return err
	case !isOwn && len(copies) == 0:
		return fault.New(fault.NotFound, "this node has no replica of %s", c)
	case enforce && !isOwn:
		return fault.New(fault.Usage, "%s is a replica, which takes every change of its primary: attach the shapes without %s", c, fault.Option("enforce"))
	case enforce && len(copies) > 0 && copies[0].View != nil:
		return fault.New(fault.Usage, "%s is a view, which follows its source: attach the shapes without %s", c.Name, fault.Option("enforce"))
	}
	return nil
}

// Detach takes a context's shapes away, and returns the context.
func (s Shapes) Detach(ctx context.Context, name string) (store.Context, error) {
	c, err := s.changeable(ctx, name)
	if err != nil {
		return c, err
	}
	return c, s.reader.node.store.Write(func(tx *store.Tx) error {
		if attachment, err := shacl.AttachmentOf(tx, c); attachment == nil && err == nil {
			return hasNoShapes(c)
		}
		return shacl.Detach(tx, c)
	})
}

func hasNoShapes(c store.Context) error { return fault.New(fault.NotFound, "%s has no shapes", c) }

// List says which of the reader's contexts have shapes.
func (s Shapes) List() ([]apitypes.AttachedShapes, error) {
	list := []apitypes.AttachedShapes{}
	err := s.reader.read(nil, func(snap *store.Snapshot, visible []store.Context) error {
		for _, c := range shacl.AttachedContexts(snap) {
			if !s.sees(c, visible) {
				continue
			}
			attachment, err := shacl.AttachmentOf(snap, c)
			if err != nil {
				return err
			}
			list = append(list, apitypes.AttachedShapes{Context: c, Profile: attachment.Profile, Enforced: attachment.Enforced, HidesFailing: attachment.HidesFailing})
		}
		return nil
	})
	return list, err
}

// sees also holds for a context that has shapes but no statements yet, if the reader will see those.
func (s Shapes) sees(c store.Context, visible []store.Context) bool {
	return s.reader.SeesAll() || slices.Contains(visible, c) || s.reader.MayWrite(c) == nil
}

// Of returns the shapes that are attached to a context, or else a [fault.NotFound]. It serves this module.
func (s Shapes) Of(c store.Context) (shapes *shacl.Shapes, err error) {
	err = s.reader.read([]store.Context{c}, func(snap *store.Snapshot, visible []store.Context) (err error) {
		if s.sees(c, visible) {
			shapes, err = shacl.Attached(snap, c)
		}
		return err
	})
	if err == nil && shapes == nil {
		return nil, hasNoShapes(c)
	}
	return shapes, err
}

// Validate writes a validation report. It reads a snapshot meanwhile, so w must not wait on a socket.
func (s Shapes) Validate(ctx context.Context, w io.Writer, p apitypes.Validate) (apitypes.ValidationSummary, error) {
	report, err := validation.NewReport(w, p.Format, p.Language)
	if err != nil {
		return apitypes.ValidationSummary{}, err
	}
	budget := s.reader.budget(engine.Budget{}).Shared()
	account := budget.Account()
	defer account.Close()
	shapes, err := validation.Read(ctx, p.ShapesSource, account)
	if err != nil {
		return apitypes.ValidationSummary{}, err
	}
	only, err := s.reader.held(ctx, p.Contexts)
	if err != nil {
		return apitypes.ValidationSummary{}, err
	}
	err = s.reader.read(only, func(snap *store.Snapshot, visible []store.Context) error {
		if shapes != nil {
			return report.Add(ctx, shapes, snap.Source(visible), budget, "")
		}
		return report.AddAttached(ctx, snap, visible, budget)
	})
	if err != nil {
		return apitypes.ValidationSummary{}, err
	}
	return report.Close()
}
