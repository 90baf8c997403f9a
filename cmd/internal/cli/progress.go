package cli

import (
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/schollz/progressbar/v3"
)

// progress shows that a command is at work, once that has taken a while: a bar
// for as long as there are bytes to count, and otherwise a spinner.
type progress struct {
	done, total atomic.Int64
	finish      func() // nil unless it was started
}

func (p *progress) start(terminal io.Writer, name string) {
	const delay, frame = 400 * time.Millisecond, 100 * time.Millisecond
	quit, gone := make(chan struct{}), make(chan struct{})
	p.finish = sync.OnceFunc(func() {
		close(quit)
		<-gone
	})
	go func() {
		defer close(gone)
		var bar *progressbar.ProgressBar
		var shown int64 // the bar's total; -1 for a spinner
		for pause := delay; ; pause = frame {
			select {
			case <-quit:
				wipe(bar)
				return
			case <-time.After(pause):
			}
			done, total := p.done.Load(), p.total.Load()
			if done >= total {
				total = -1
			}
			if total != shown {
				wipe(bar)
				bar, shown = newBar(terminal, name, total), total
			}
			if total < 0 {
				done = bar.State().CurrentNum + 1
			}
			_ = bar.Set64(done) // a bar that cannot be drawn harms nothing
		}
	}()
}

func newBar(terminal io.Writer, name string, total int64) *progressbar.ProgressBar {
	return progressbar.NewOptions64(total,
		progressbar.OptionSetWriter(terminal), progressbar.OptionSetDescription(name), progressbar.OptionSetWidth(30),
		progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false), progressbar.OptionSetSpinnerChangeInterval(0))
}

func wipe(bar *progressbar.ProgressBar) {
	if bar != nil {
		_ = bar.Clear() // as for drawing it
	}
}

// stop clears the line for good.
func (p *progress) stop() {
	if p.finish != nil {
		p.finish()
	}
}

// counted adds what is read to the progress.
type counted struct {
	io.ReadCloser
	progress *progress
}

func (c counted) Read(b []byte) (int, error) {
	n, err := c.ReadCloser.Read(b)
	c.progress.done.Add(int64(n))
	return n, err
}
