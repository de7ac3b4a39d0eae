//go:build linux

package live

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"syscall"
	"testing"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/internal/testkit/smalldisk"
)

func TestCommitsOnAFullDisk(t *testing.T) {
	disk, random := smalldisk.New(t, 16<<20), rand.New(rand.NewPCG(*seed, 0))
	db, path := create(t, disk.Dir, "CREATE TABLE t (id INT PRIMARY KEY, doc XML)")
	other := startPuppet(t, path, asWriter)
	rows := 0
	insert := func(count int) error {
		var values []string
		for n := range count {
			values = append(values, fmt.Sprintf("(%d, '<a>word %x</a>')", rows+n+1, random.Uint64()))
		}
		_, err := db.Exec(ctx, "INSERT INTO t VALUES "+strings.Join(values, ", "))
		if err == nil {
			rows += count
		}
		return err
	}
	const question = "SELECT count(*), max(id) FROM t WHERE contains(doc, 'word')"
	check(t, insert(1))
	for round := range 30 {
		disk.Fill(int64(random.IntN(24)) * 4096 * int64(round%3))
		if round%4 == 3 {
			check(t, db.Close())
			reopened, err := xmldb.Open(path)
			check(t, err)
			db = reopened
			defer db.Close()
		}
		for failures := 0; failures < 3; {
			err := insert([]int{1, 1, 30, 300}[random.IntN(4)])
			if err == nil && random.IntN(10) == 0 {
				err = db.Compact(ctx)
			}
			if err != nil {
				if failures++; !errors.Is(err, syscall.ENOSPC) || errors.Is(err, xmldb.ErrUncertain) {
					t.Fatalf("round %d: want a plain lack of space, got: %v", round, err)
				}
			}
			check(t, expect(db, fmt.Sprint(rows, "|", rows), question))
		}
		other.want(question, fmt.Sprint(rows, "|", rows))
		if disk.Free(); round%2 == 0 {
			rows++
			other.want(fmt.Sprintf("INSERT INTO t VALUES (%d, '<a>word</a>')", rows), "")
		}
		check(t, insert(1))
		other.want(question, fmt.Sprint(rows, "|", rows))
	}
	other.want("check", "")
	other.kill()
	check(t, db.Close())
	checkNoLeftovers(t, path)
}
