package corpus

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// NoteSize is the size that a note just reaches, in bytes.
const NoteSize = 2048

// A Note is a small document, and the text in it.
type Note struct{ XML, Text string }

// Note returns the note of a number: a title and paragraphs, each a run of words from some place in the text.
func (t *Text) Note(number int) Note {
	random := rand.New(rand.NewPCG(uint64(number), mix(uint64(number))))
	var xml, text strings.Builder
	fmt.Fprintf(&xml, `<note id="%d">`, number)
	for name, length := "title", 8; xml.Len() < NoteSize-len("</note>"); name, length = "p", 60 {
		words := t.Documents[random.IntN(len(t.Documents))].Words
		words = words[random.IntN(len(words)+1):]
		passage := t.Spell(words[:min(length, len(words))]...)
		if room := NoteSize - xml.Len() - len("<p></p></note>"); len(passage) > room {
			passage = passage[:strings.LastIndexByte(passage[:max(room, 0)], ' ')+1]
			passage += strings.Repeat(" ", max(room-len(passage), 0))
		}
		fmt.Fprintf(&xml, "<%s>%s</%[1]s>", name, passage)
		text.WriteString(passage + " ")
	}
	return Note{xml.String() + "</note>", text.String()}
}
