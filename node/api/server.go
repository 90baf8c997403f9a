package api

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/store/fault"
)

// Server is a node's routes on a port.
type Server struct {
	http     *http.Server
	address  string
	withdraw func() error
	cancel   context.CancelFunc // of the requests
	done     chan struct{}
	err      error // why it stopped
}

// Serve answers on a listener, which it takes over, and tells the commands that
// want the node's folder to come there. Close the server before the node.
func Serve(ctx context.Context, n *node.Node, l net.Listener, log *slog.Logger, options ...Option) (*Server, error) {
	log = cmp.Or(log, slog.New(slog.DiscardHandler))
	s := &Server{address: dialable(l.Addr()), done: make(chan struct{})}
	var err error
	if s.withdraw, err = n.Advertise(ctx, s.address); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	ctx, s.cancel = context.WithCancel(context.WithoutCancel(ctx))
	s.http = &http.Server{
		Handler:           Handler(n, log, options...),
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       2 * time.Minute,
		ErrorLog:          slog.NewLogLogger(log.Handler(), slog.LevelWarn),
		BaseContext:       func(net.Listener) context.Context { return ctx },
	}
	go func() {
		defer close(s.done)
		if err := s.http.Serve(l); !errors.Is(err, http.ErrServerClosed) {
			s.err = fault.New(fault.Internal, "serve HTTP on %s: %w", l.Addr(), err)
		}
	}()
	return s, nil
}

func dialable(addr net.Addr) string {
	if tcp, ok := addr.(*net.TCPAddr); ok && tcp.IP.IsUnspecified() {
		return (&net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: tcp.Port}).String()
	}
	return addr.String()
}

// URL returns where this machine reaches the server.
func (s *Server) URL() string { return "http://" + s.address }

// Done is closed when the server has stopped. [Server.Close] then says why.
func (s *Server) Done() <-chan struct{} { return s.done }

// Close gives the requests in hand a moment, then cancels them, and after another
// drops their connections.
func (s *Server) Close() error {
	const moment = 300 * time.Millisecond
	err := s.withdraw()
	defer s.cancel()
	defer time.AfterFunc(moment, s.cancel).Stop()
	ctx, cancel := context.WithTimeout(context.Background(), 3*moment)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		_ = s.http.Close() // it can only say that the listener was closed
	}
	<-s.done
	return errors.Join(err, s.err)
}
