package storage

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/xmldb/xmldb/relation/storage/internal/fsys"
)

// A seat is an exclusive lock on the file writer.N. It outlasts a stop and ends with its process, as the files
// that its holder has yet to commit must.
const seatPrefix = "writer."

type seat struct {
	number uint32
	claim  *fsys.Claim
}

func (s *dirStore) seatPath(number uint32) string { return s.path(fmt.Sprint(seatPrefix, number)) }

// storeDraft is where a seat's holder builds the store's directory.
func (s *dirStore) storeDraft(number uint32) string {
	return s.path(fmt.Sprint(storeName, ".", number, draftSuffix))
}

// trySeat returns nil for a seat that is taken.
func (s *dirStore) trySeat(number uint32) (*seat, error) {
	claim, err := fsys.TryClaim(s.seatPath(number), os.O_RDONLY|os.O_CREATE, fsys.Exclusive)
	if claim == nil {
		return nil, err
	}
	os.RemoveAll(s.storeDraft(number))
	return &seat{number, claim}, nil
}

func (s *dirStore) leave(taken *seat) {
	if s.isStillHeld(taken) {
		os.Remove(s.seatPath(taken.number))
	}
	taken.claim.Release()
}

func (s *dirStore) isStillHeld(taken *seat) bool {
	return fsys.IsNamed(taken.claim.File, s.seatPath(taken.number))
}

// checkSeat stops a writer whose file someone has taken for a stale lock: others may have removed its blobs by now.
func (s *dirStore) checkSeat() error {
	s.seating.Lock()
	defer s.seating.Unlock()
	if s.seat != nil && !s.isStillHeld(s.seat) {
		return fmt.Errorf("%s has been removed while this process was using it; open the database again", s.seatPath(s.seat.number))
	}
	return nil
}

func (s *dirStore) takeSeat() (_ uint32, err error) {
	if err := s.checkWritable(); err != nil {
		return 0, err
	}
	s.seating.Lock()
	defer s.seating.Unlock()
	for number := uint32(0); s.seat == nil; number++ {
		if s.seat, err = s.trySeat(number); err != nil {
			return 0, err
		}
	}
	return s.seat.number, nil
}

func (s *dirStore) Seat() (uint32, error) {
	number, err := s.takeSeat()
	if err == nil {
		err = s.settle()
	}
	return number, err
}

// seatsWithFiles lists the seats that are taken, or whose holders were killed.
func (s *dirStore) seatsWithFiles() (seats []uint32, err error) {
	names, err := fsys.List(s.dir)
	for _, name := range names {
		if digits, ok := strings.CutPrefix(name, seatPrefix); ok {
			if number, err := strconv.ParseUint(digits, 10, 32); err == nil {
				seats = append(seats, uint32(number))
			}
		}
	}
	return seats, err
}

func (s *dirStore) Alone() bool {
	seats, _ := s.seatsWithFiles()
	return len(seats) <= 1
}

func (s *dirStore) WithVacant(seats []uint32, work func(vacant map[uint32]bool) error) error {
	left, err := s.seatsWithFiles()
	if err := errors.Join(err, s.checkWritable(), s.checkSeat()); err != nil {
		return err
	}
	vacant := map[uint32]bool{}
	for _, number := range slices.Compact(slices.Sorted(slices.Values(append(left, seats...)))) {
		// A seat that cannot be had, as on a full disk, counts as taken.
		if taken, _ := s.trySeat(number); taken != nil {
			defer s.leave(taken)
			vacant[number] = true
		}
	}
	if err := s.settle(); err != nil {
		return err
	}
	// What this leaves only takes space.
	s.collect()
	return work(vacant)
}
