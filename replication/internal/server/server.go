// Package server answers the streams that peers open: sessions here, and change requests
// in requests.go.
package server

import (
	"context"
	"io"
	"slices"

	"github.com/melnode/melnode/replication/internal/followers"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/internal/session"
	"github.com/melnode/melnode/replication/internal/transport"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Server is the answering side of the replication protocol. It is safe for concurrent use.
type Server struct {
	Local     *session.Endpoint
	Peers     *transport.Peers
	Followers *followers.Registry
	Requests  *Requests
	// Hurry makes the node's replica of a context dial its primary now.
	Hurry func(store.Context)
	// Offered, if set, is told of a primary that has probed a context of which the node has no replica.
	Offered func(store.Origin)
}

// Serve answers a stream until it or ctx ends, and closes it.
func (s *Server) Serve(ctx context.Context, peer store.Origin, conn io.ReadWriteCloser) {
	st := transport.NewStream(ctx, conn)
	defer st.Close()
	first, err := st.Expect(transport.FrameTimeout)
	switch {
	case err != nil:
	case first.Request != nil:
		err = s.Requests.serve(st, peer, first)
	case first.Inquiry != nil:
		err = s.Requests.serveInquiry(st, peer, first.Inquiry)
	case first.Open != nil && first.Report != nil:
		err = s.serveSession(ctx, st, peer, first)
	default:
		err = fault.New(fault.Invalid, "a stream began with neither a session nor a request")
	}
	s.Peers.LogEnd(err, peer)
}

func (s *Server) serveSession(ctx context.Context, st *transport.Stream, peer store.Origin, first session.Frame) error {
	sess, err := s.Local.Accept(peer, first.Open)
	if err != nil {
		return err
	}
	defer sess.Close()
	if err := sess.Receive(ctx, first); err != nil {
		return err
	}
	// A primary that probes, and lacks entries, gets them back on the replica's own stream.
	if sess.WithPrimary() {
		switch cp, err := s.Local.Copies.Load(sess.Context); {
		case err != nil:
		case cp.Position().After(first.Report.Position()):
			s.Hurry(sess.Context)
		case !cp.Exists() && s.Offered != nil:
			s.Offered(peer)
		}
	}
	// A replica is on the list before it gets anything, so that nobody takes it for absent.
	t := &tracker{Server: s, session: sess, key: followers.Key{Context: sess.Context, Peer: peer}}
	if err := t.track(); err != nil {
		return err
	}
	if sess.Mode != session.Follow {
		return st.SendReport(sess)
	}
	disconnect := s.Followers.Connect(t.key)
	defer disconnect()
	return s.Peers.Run(ctx, st, sess, t.track)
}

// tracker keeps a primary's list of followers up to date with one session.
type tracker struct {
	*Server
	session *session.Session
	key     followers.Key
	listed  bool // the session has put its peer on the list
}

// track records the peer's last report. A replica that is new is saved at once, so that
// every later backup knows of it.
func (t *tracker) track() error {
	if !t.session.AtPrimary() {
		return nil
	}
	var isNew bool
	err := t.Local.Copies.Read(t.key.Context, func(snap *store.Snapshot, cp *journal.Copy) (err error) {
		isNew, err = t.record(snap, cp)
		return err
	})
	if isNew {
		if err := t.Followers.Save(t.key.Context); err != nil {
			t.Local.Log.Warn("could not save the replicas' progress", "error", err)
		}
	}
	return err
}

func (t *tracker) record(snap *store.Snapshot, cp *journal.Copy) (isNew bool, err error) {
	head, mode := t.session.PeerReport().Head, t.session.Mode
	onlyAsking := mode == session.Probe && head == nil
	switch {
	case onlyAsking || !cp.Shows(cp.Origin, t.key.Peer):
	case mode == session.Leave:
		t.Followers.Leave(t.key)
	case t.listed:
		t.Followers.Report(t.key, head, false)
	default:
		known, err := t.Followers.Origins(snap, t.key.Context)
		if err != nil {
			return false, err
		}
		t.Followers.Report(t.key, head, mode == session.Follow)
		t.listed, isNew = true, !slices.Contains(known, t.key.Peer)
	}
	return isNew, nil
}
