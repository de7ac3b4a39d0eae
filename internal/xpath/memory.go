package xpath

import "github.com/xmldb/xmldb/internal/metered"

// site is the memory of what one part of a plan built last. The part is not run again while that is in use.
type site struct {
	evaluation uint64
	bytes      int
}

// startBuilding gives back what a site built before, and returns a mark for endBuilding.
func (ev *Evaluator) startBuilding(slot int) (mark int) {
	if s := &ev.sites[slot]; s.evaluation == ev.evaluation {
		ev.meter.Shrink(s.bytes)
		ev.built -= s.bytes
	}
	ev.sites[slot] = site{evaluation: ev.evaluation}
	return ev.meter.Used()
}

// endBuilding ascribes to a site what the meter has counted since a mark.
func (ev *Evaluator) endBuilding(slot, mark int) {
	bytes := ev.meter.Used() - mark
	ev.sites[slot].bytes, ev.built = ev.sites[slot].bytes+bytes, ev.built+bytes
	if !ev.meter.Work(bytes / bytesPerStep) {
		ev.fail(ev.meter.Err())
	}
}

// addEntry counts an entry of a site's map, and reports whether the evaluation may go on.
func (ev *Evaluator) addEntry(slot int) bool {
	const entryBytes = 64
	mark := ev.meter.Used()
	ev.meter.Grow(entryBytes)
	ev.endBuilding(slot, mark)
	return ev.err == nil
}

// building plans a function that makes a string of another.
func (pl *planner) building(text stringPlan, build func(ev *Evaluator, text string) string) stringPlan {
	slot := take(&pl.slots.sites)
	return func(ev *Evaluator, f focus) string {
		s := text(ev, f)
		mark := ev.startBuilding(slot)
		s = build(ev, s)
		ev.endBuilding(slot, mark)
		return s
	}
}

// appendNode adds to a buffer, and reports whether the evaluation may go on.
func (ev *Evaluator) appendNode(nodes *[]Node, n Node) bool {
	if len(*nodes) == cap(*nodes) && !metered.Grow(ev.meter, nodes, 1) {
		ev.fail(ev.meter.Err())
		return false
	}
	*nodes = append(*nodes, n)
	return true
}

// Done tells the evaluator that its meter has been released. With drop, it also lets go of its buffers.
func (ev *Evaluator) Done(drop bool) {
	if ev.built = 0; drop {
		ev.scratch, ev.scratches = nil, nil
	}
}
