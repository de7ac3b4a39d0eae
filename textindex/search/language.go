package search

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/blevesearch/snowballstem"
	"github.com/blevesearch/snowballstem/arabic"
	"github.com/blevesearch/snowballstem/danish"
	"github.com/blevesearch/snowballstem/dutch"
	"github.com/blevesearch/snowballstem/english"
	"github.com/blevesearch/snowballstem/finnish"
	"github.com/blevesearch/snowballstem/french"
	"github.com/blevesearch/snowballstem/german"
	"github.com/blevesearch/snowballstem/hungarian"
	"github.com/blevesearch/snowballstem/irish"
	"github.com/blevesearch/snowballstem/italian"
	"github.com/blevesearch/snowballstem/norwegian"
	"github.com/blevesearch/snowballstem/porter"
	"github.com/blevesearch/snowballstem/portuguese"
	"github.com/blevesearch/snowballstem/romanian"
	"github.com/blevesearch/snowballstem/russian"
	"github.com/blevesearch/snowballstem/spanish"
	"github.com/blevesearch/snowballstem/swedish"
	"github.com/blevesearch/snowballstem/tamil"
	"github.com/blevesearch/snowballstem/turkish"
)

// Language makes words with one stem equal. The nil Language does not stem.
type Language struct {
	stem func(*snowballstem.Env) bool
}

func stemmers() map[string]func(*snowballstem.Env) bool {
	return map[string]func(*snowballstem.Env) bool{
		"arabic": arabic.Stem, "danish": danish.Stem, "dutch": dutch.Stem, "english": english.Stem,
		"finnish": finnish.Stem, "french": french.Stem, "german": german.Stem, "hungarian": hungarian.Stem,
		"irish": irish.Stem, "italian": italian.Stem, "norwegian": norwegian.Stem, "porter": porter.Stem,
		"portuguese": portuguese.Stem, "romanian": romanian.Stem, "russian": russian.Stem,
		"spanish": spanish.Stem, "swedish": swedish.Stem, "tamil": tamil.Stem, "turkish": turkish.Stem,
	}
}

// LanguageNamed returns a Snowball language by its English name, in any letter case. "none" gives nil.
func LanguageNamed(name string) (*Language, error) {
	if strings.EqualFold(name, "none") {
		return nil, nil
	}
	all := stemmers()
	if stem := all[strings.ToLower(name)]; stem != nil {
		return &Language{stem}, nil
	}
	return nil, fmt.Errorf("there is no stemmer for %q; use none (also for Chinese, Japanese, Korean and Thai) or one of %s",
		name, strings.Join(slices.Sorted(maps.Keys(all)), ", "))
}

// StemEntry returns the prefix under which a dictionary lists a key among those of the same stem,
// or "" if the key needs no such entry.
func (l *Language) StemEntry(key string) string {
	if l == nil || key[0] < firstWordByte {
		return ""
	}
	plain, accented, hasAccents := strings.Cut(key, accentsFollow)
	if !hasAccents {
		accented = plain
	}
	env := snowballstem.NewEnv(accented)
	l.stem(env)
	return string(rune(stemEntry)) + withoutAccents(env.Current()) + "\x00"
}
