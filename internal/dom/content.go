package dom

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"

	"github.com/xmldb/xmldb/internal/xmlscan"
)

// Content returns XML without its declaration and DOCTYPE, so that it can stand within an element. The text of a
// stored value needs neither: its entities are expanded and its attribute defaults written out.
func Content(text string) (string, error) {
	if xmlscan.StartsDeclaration([]byte(text[:min(len(text), len("<?xml "))])) {
		_, text, _ = strings.Cut(text, "?>")
		text = strings.TrimLeft(text, whiteSpace)
	}
	rest := text
	for skipped := true; skipped; {
		rest = strings.TrimLeft(rest, whiteSpace)
		switch {
		case strings.HasPrefix(rest, "<!--"):
			_, rest, skipped = strings.Cut(rest[len("<!--"):], "-->")
		case strings.HasPrefix(rest, "<?"):
			_, rest, skipped = strings.Cut(rest, "?>")
		default:
			skipped = false
		}
	}
	if !strings.HasPrefix(rest, "<!DOCTYPE") {
		return text, nil
	}
	var s xmlscan.Scanner
	s.Reset([]byte(rest), xmlscan.Options{})
	if _, err := s.Next(); err != nil {
		return "", err
	}
	return text[:len(text)-len(rest)] + strings.TrimLeft(rest[len(s.Text()):], whiteSpace), nil
}

const whiteSpace = " \t\r\n"

// Unmarshal decodes XML by encoding/xml: one element into a struct, or each top-level element into a slice.
// target must be settable, and loses what it held.
func Unmarshal(text string, target reflect.Value) error {
	content, err := Content(text)
	if err != nil {
		return err
	}
	target.SetZero()
	decoder := xml.NewDecoder(strings.NewReader(content))
	many := target.Kind() == reflect.Slice
	for elements := 0; ; {
		token, err := decoder.Token()
		switch start, isStart := token.(xml.StartElement); {
		case err == io.EOF && elements == 0 && !many:
			return errors.New("the XML has no element")
		case err == io.EOF:
			return nil
		case err != nil:
			return err
		case isStart && elements > 0 && !many:
			return fmt.Errorf("the XML has several elements at its top; scan it into a []%s", target.Type())
		case isStart:
			if err := decoder.DecodeElement(target.Addr().Interface(), &start); err != nil {
				return err
			}
			elements++
		}
	}
}
