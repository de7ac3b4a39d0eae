package main

import (
	"io"
	"time"

	"github.com/schollz/progressbar/v3"
)

// meter is a bar that shows bytes done, on a terminal.
type meter struct {
	out io.Writer
	bar *progressbar.ProgressBar
}

// draw takes a total of -1 for one that is not known.
func (p *meter) draw(done, total int64, label string) {
	if p.bar == nil {
		p.bar = progressbar.NewOptions64(total,
			progressbar.OptionSetWriter(p.out), progressbar.OptionSetWidth(20), progressbar.OptionThrottle(80*time.Millisecond),
			progressbar.OptionShowBytes(true), progressbar.OptionShowCount(), progressbar.OptionShowTotalBytes(true),
			progressbar.OptionSetPredictTime(true), progressbar.OptionSetElapsedTime(true),
			progressbar.OptionSpinnerType(9), progressbar.OptionSetSpinnerChangeInterval(0))
	}
	if total > 0 {
		if total != p.bar.GetMax64() {
			p.bar.ChangeMax64(total)
		}
		done = min(done, total-1) // a full bar draws no more, and the last bytes have yet to be written
	}
	p.bar.Describe(label)
	p.bar.Set64(done)
}

func (p *meter) clear() {
	if p.bar != nil {
		p.bar.Clear()
	}
}
