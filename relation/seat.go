package relation

// A number is its engine's seat above a count. Seats keep apart the engines that are open at once, and the header's
// count those that follow each other. So no engine has to ask for a number, and a blob's name says who may still
// be writing it.
const countBits = 44

func seatOf(id uint64) uint32  { return uint32(id >> countBits) }
func countOf(id uint64) uint64 { return id & (1<<countBits - 1) }

func (e *Engine) newID() uint64 { return uint64(e.seat)<<countBits | e.lastID.Add(1) }

// takeSeat comes before newID. It also removes what a crash left behind.
func (e *Engine) takeSeat() error {
	if e.seated.Load() || e.options.ReadOnly {
		return nil
	}
	e.seating.Lock()
	defer e.seating.Unlock()
	if e.seated.Load() {
		return nil
	}
	return e.withStorage(func() (err error) {
		if e.seat, err = e.kv.Seat(); err == nil {
			err = e.sweep(true)
		}
		e.seated.Store(err == nil)
		return err
	})
}
