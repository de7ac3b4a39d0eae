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
	// functionWords says nothing of a text's subject, however rare one is: "what" is rare in papers, and common in questions.
	// It has a space on either side of each.
	functionWords string
}

const englishFunctionWords = " a an the this that these those some any each every either neither both all such no other another" +
	" i me my we us our you your he him his she her it its they them their itself themselves there here" +
	" what which who whom whose when where why how" +
	" am is are was were be been being do does did done have has had having can could may might must shall should will would" +
	" about after against among as at before between by during for from in into of off on onto out over than through to under" +
	" until up upon with within without and but if nor or so because although while whether not also very too then "

func (l *Language) isFunctionWord(word string) bool {
	return l != nil && strings.Contains(l.functionWords, " "+word+" ")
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
	switch lower := strings.ToLower(name); {
	case lower == "english" || lower == "porter":
		return &Language{all[lower], englishFunctionWords}, nil
	case all[lower] != nil:
		return &Language{stem: all[lower]}, nil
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
