package session

import "testing"

func TestForeignKeysAndVersioningAreSpelledAsInMySQL(t *testing.T) {
	const definition = "CREATE TABLE c (\n  a INT,\n  CONSTRAINT k FOREIGN KEY (a) REFERENCES p (id) ON DELETE CASCADE\n) WITH SYSTEM VERSIONING"
	const want = "CREATE TABLE `c` (\n  `a` int,\n  CONSTRAINT `k` FOREIGN KEY (`a`) REFERENCES `p` (`id`) ON DELETE CASCADE\n) WITH SYSTEM VERSIONING"
	if got := spellAsMySQL(definition); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
