package search

import "bytes"

// KeyRange is the keys of a dictionary from Start up to End.
type KeyRange struct{ Start, End string }

// WordRanges returns the ranges that hold the keys of words. Within each, the keys' folded words ascend.
func WordRanges() []KeyRange {
	// No character begins with the byte 0xff.
	return []KeyRange{beginningWith(startsRun), beginningWith(continuesRun), {PatternStart, "\xff"}}
}

func beginningWith(mark rune) KeyRange { return KeyRange{string(mark), string(mark + 1)} }

// KeysOf returns the ranges that hold all the keys of a folded word.
func KeysOf(word string) []KeyRange {
	if word < PatternStart {
		return nil
	}
	var ranges []KeyRange
	for _, start := range [...]string{string(rune(startsRun)) + word, string(rune(continuesRun)) + word, word} {
		ranges = append(ranges, KeyRange{start, start + string(rune(accentsFollow[0]+1))})
	}
	return ranges
}

// FoldedWord returns the part of a key that is its folded word.
func FoldedWord(key []byte) []byte {
	if key[0] < firstWordByte {
		return key[1:]
	}
	word, _, _ := bytes.Cut(key, []byte(accentsFollow))
	return word
}
