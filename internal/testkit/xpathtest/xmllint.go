package xpathtest

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/xmldb/xmldb/internal/xpath"
)

const (
	expressionsPerDocument = 120
	// xmllint's shell cuts commands at 400 bytes and shows 40 bytes of a string.
	maxExpression = 360
	chunkRunes    = 12
	maxChunks     = 8
	maxFailures   = 10
)

// RunXmllint compares the answers to random expressions on so many random documents with those of
// xmllint, node for node. It skips the test if xmllint is missing.
func RunXmllint(t *testing.T, parse Parser, seed uint64, documents int) {
	if _, err := exec.LookPath("xmllint"); err != nil {
		t.Skip("xmllint is not installed")
	}
	g, file := NewGenerator(seed), filepath.Join(t.TempDir(), "random.xml")
	var ev xpath.Evaluator
	failures, nodeSets, matched := 0, 0, 0
	for range documents {
		document := g.Document()
		tree, err := parse(document)
		if err != nil {
			t.Fatalf("%v\n%s", err, document)
		}
		ev.SetTree(tree)
		var questions []question
		for range expressionsPerDocument {
			text := g.Expr()
			if len(text) > maxExpression {
				continue
			}
			value, err := evaluateEveryWay(&ev, tree, text)
			if err != nil {
				t.Fatalf("%s: %v\n%s", text, err, document)
			}
			if value.Type() == xpath.NodeSetType {
				nodeSets++
				matched += min(len(value.Nodes()), 1)
			}
			questions = append(questions, questionsAbout(text, value)...)
		}
		if err := os.WriteFile(file, document, 0o600); err != nil {
			t.Fatal(err)
		}
		answers, paths := askXmllint(t, file, tree, questions)
		for i, q := range questions {
			if want := q.expected(paths); !sameAnswer(q, want, answers[i]) {
				t.Errorf("%s\nours:    %q\nxmllint: %q\n%s", q.command, want, answers[i], document)
				if failures++; failures == maxFailures {
					t.FailNow()
				}
			}
		}
	}
	t.Logf("%d of %d node-sets were not empty", matched, nodeSets)
	if matched*4 < nodeSets {
		t.Error("too few expressions match for the comparison to mean much")
	}
}

// evaluateEveryWay evaluates text, and checks that the entry points that stop early agree.
func evaluateEveryWay(ev *xpath.Evaluator, tree xpath.Tree, text string) (xpath.Value, error) {
	e, err := xpath.Compile(text, xpath.Names{Prefixes: Prefixes(), Strict: true})
	if err != nil {
		return xpath.Value{}, err
	}
	if e.Type() != xpath.NodeSetType {
		v, err := ev.Evaluate(e, 0, nil)
		if v.Type() == xpath.StringType {
			v = xpath.StringValue(strings.Clone(v.String()))
		}
		return v, err
	}
	exists, err1 := ev.Boolean(e, 0, nil)
	count, err2 := ev.Count(e, 0, nil)
	first, found, err3 := ev.String(e, 0, nil)
	first = strings.Clone(first)
	v, err := ev.Evaluate(e, 0, nil)
	nodes := v.Nodes()
	if err = errors.Join(err, err1, err2, err3); err != nil {
		return v, err
	}
	if exists != (len(nodes) > 0) || found != exists || count != len(nodes) || found && first != nodes[0].Text(tree) {
		return v, fmt.Errorf("the entry points disagree: Boolean %t, Count %d, String %q, Evaluate %x", exists, count, first, nodes)
	}
	if !slices.IsSorted(nodes) {
		return v, fmt.Errorf("nodes out of order: %x", nodes)
	}
	return v, nil
}

// question is a command for xmllint's shell, with our answer.
type question struct {
	command string
	nodes   []xpath.Node
	answer  string
	numeric bool
}

const stringAnswer = "Object is a string : "

func questionsAbout(text string, v xpath.Value) []question {
	switch v.Type() {
	case xpath.NodeSetType:
		// The parentheses keep xmllint from a shortcut for simple paths that loses the root of ".//.".
		return []question{{command: "whereis (" + text + ")", nodes: slices.Clone(v.Nodes())}}
	case xpath.StringType:
		runes := []rune(v.String())
		questions := questionsAbout("string-length("+text+")", xpath.NumberValue(float64(len(runes))))
		for i := 0; i < min(len(runes), chunkRunes*maxChunks); i += chunkRunes {
			questions = append(questions, question{
				command: fmt.Sprintf("xpath substring(%s, %d, %d)", text, i+1, chunkRunes),
				answer:  stringAnswer + asXmllintShows(string(runes[i:min(i+chunkRunes, len(runes))])),
			})
		}
		return questions
	}
	return []question{{command: "xpath string(" + text + ")", answer: stringAnswer + v.String(), numeric: v.Type() == xpath.NumberType}}
}

func asXmllintShows(s string) string {
	var b strings.Builder
	for _, c := range []byte(s) {
		switch {
		case c >= 0x80:
			fmt.Fprintf(&b, "#%X", c)
		case c < ' ':
			b.WriteByte(' ')
		default:
			b.WriteByte(c)
		}
	}
	return b.String()
}

func (q question) expected(paths map[xpath.Node]string) string {
	lines := make([]string, len(q.nodes))
	for i, n := range q.nodes {
		lines[i] = paths[n]
	}
	return q.answer + strings.Join(lines, "\n")
}

func sameAnswer(q question, ours, theirs string) bool {
	if ours == theirs || !q.numeric {
		return ours == theirs
	}
	// xmllint prints 15 digits, and sometimes an exponent.
	x, errX := strconv.ParseFloat(strings.TrimPrefix(ours, stringAnswer), 64)
	y, errY := strconv.ParseFloat(strings.TrimPrefix(theirs, stringAnswer), 64)
	return errX == nil && errY == nil && !math.IsInf(x, 0) && math.Abs(x-y) <= 1e-13*math.Abs(x)
}

// askXmllint returns xmllint's answers, and the path by which it names each node of tree.
func askXmllint(t *testing.T, file string, tree xpath.Tree, questions []question) ([]string, map[xpath.Node]string) {
	// On starting, the shell numbers the elements, and then sorts text wrongly by those numbers.
	// A document that it loads later has none; saving it first keeps the effect of --nocdata.
	commands := []string{"save " + file + ".saved", "load " + file + ".saved"}
	for prefix, uri := range Prefixes() {
		commands = append(commands, "setns "+prefix+"="+uri)
	}
	commands = append(commands, "whereis /descendant-or-self::node()", "whereis //@*")
	preamble := len(commands)
	for _, q := range questions {
		commands = append(commands, q.command)
	}
	var stderr bytes.Buffer
	cmd := exec.Command("xmllint", "--nocdata", "--nonet", "--shell", file)
	cmd.Stdin, cmd.Stderr = strings.NewReader(strings.Join(commands, "\n")+"\n"), &stderr
	out, err := cmd.Output()
	answers := strings.Split(strings.ReplaceAll(string(out), "\r\n", "\n"), "/ > ")[1:]
	if err != nil || stderr.Len() > 0 || len(answers) != len(commands)+1 {
		t.Fatalf("xmllint gave %d answers to %d commands: %v\n%s", len(answers)-1, len(commands), err, &stderr)
	}
	for i := range answers {
		answers[i] = strings.TrimSuffix(answers[i], "\n")
	}
	nodes, names := allNodes(tree), strings.Fields(answers[preamble-2]+"\n"+answers[preamble-1])
	if len(nodes) != len(names) {
		t.Fatalf("the tree has %d nodes and attributes, but xmllint finds %d: %s", len(nodes), len(names), names)
	}
	paths := map[xpath.Node]string{}
	for i, n := range nodes {
		paths[n] = names[i]
	}
	return answers[preamble:], paths
}

// allNodes lists the nodes of a tree, and then its attributes.
func allNodes(tree xpath.Tree) []xpath.Node {
	var nodes, attributes []xpath.Node
	for n := range tree.End(0) {
		if nodes = append(nodes, xpath.TreeNode(n)); tree.Kind(n) != xpath.Element {
			continue
		}
		for a, end := tree.Attributes(n); a < end; a++ {
			if tree.Names()[tree.AttributeName(a)].URI != xpath.XMLNSNamespace {
				attributes = append(attributes, xpath.AttributeNode(n, a))
			}
		}
	}
	return append(nodes, attributes...)
}
