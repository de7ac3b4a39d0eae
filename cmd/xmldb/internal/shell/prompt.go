package shell

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"sync"
	"syscall"

	"github.com/peterh/liner"

	"github.com/xmldb/xmldb/cmd/xmldb/internal/format"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/shell/complete"
	"github.com/xmldb/xmldb/internal/sqltext"
)

// prompter is a shell on the process's terminal.
type prompter struct {
	*Shell
	// editor is nil on a terminal that cannot edit, or if the results go elsewhere. Lines then come from plain.
	editor     *liner.State
	plain      *bufio.Reader
	history    history
	interrupts chan os.Signal
	// warned says that the user's last act was to try to leave an open transaction.
	warned bool
	// completing is held while Tab uses the shell, on the goroutine that reads.
	completing sync.Mutex
}

// Interact prompts on the process's terminal until the user leaves. Ctrl-C stops only what is running or half typed.
// The history is kept in historyFile, unless that is empty.
func (s *Shell) Interact(ctx context.Context, historyFile string) (err error) {
	s.interactive = true
	p := &prompter{Shell: s, history: history{path: historyFile, tell: s.Tell}, interrupts: make(chan os.Signal, 1)}
	ctx, stop := signal.NotifyContext(context.WithoutCancel(ctx), syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	signal.Notify(p.interrupts, os.Interrupt)
	defer signal.Stop(p.interrupts)

	if s.Width() > 0 && liner.TerminalSupported() {
		p.editor = liner.NewLiner()
		defer p.editor.Close()
		p.editor.SetCtrlCAborts(true)
		p.editor.SetMultiLineMode(true)
		p.editor.SetWordCompleter(func(line string, at int) (string, []string, string) { return p.complete(ctx, line, at) })
		for _, entry := range p.history.load() {
			p.editor.AppendHistory(entry)
		}
	} else {
		p.plain = bufio.NewReader(os.Stdin)
	}
	for err == nil {
		err = p.turn(ctx)
	}
	stop()
	// It stays locked: the editor may still be reading, and must not open the database again.
	p.completing.Lock()
	if s.Database.inTransaction() {
		s.Tell("the open transaction was rolled back")
	}
	if err == errQuit {
		err = nil
	}
	return errors.Join(err, s.Database.close())
}

// turn reads a line and acts on it. Its errors end the shell.
func (p *prompter) turn(ctx context.Context) error {
	line, err := p.read(ctx)
	switch {
	case err == liner.ErrPromptAborted:
		p.remember(sqltext.OneLine(p.pending.Take()))
		p.warned = false
		return nil
	case err == io.EOF:
		if p.Tell(""); p.pending.Waiting() {
			p.remember(sqltext.OneLine(p.pending.Take()))
			p.Tell("the statement has no semicolon, and was not run")
		}
		return p.leave()
	case err != nil:
		return err
	case p.isCommand(line):
		p.remember(strings.TrimSpace(line))
		if err = p.interruptible(ctx, func(ctx context.Context) error { return p.command(ctx, line) }); err == errQuit {
			return p.leave()
		}
	case p.pending.Open() == "" && namesCommand(line):
		p.Tell("a statement is under way: end it with a semicolon, or drop it with Ctrl-C")
	default:
		if p.pending.Add(line); !p.pending.Waiting() {
			p.remember(sqltext.OneLine(p.pending.String()))
			err = p.interruptible(ctx, p.runPending)
		}
	}
	p.warned = false
	if p.ReaderGone(err) {
		return err
	}
	p.report(err)
	return ctx.Err()
}

func (p *prompter) report(err error) {
	switch {
	case err == nil:
	case errors.Is(err, context.Canceled):
		p.Tell("%s", strings.Replace(err.Error(), context.Canceled.Error(), "interrupted", 1))
	default:
		p.Tell("error: %v", err)
	}
}

func (p *prompter) leave() error {
	if p.warned || !p.Database.inTransaction() {
		return errQuit
	}
	p.warned = true
	p.Tell("warning: a transaction is open; COMMIT it, or leave again to roll it back")
	return nil
}

func (p *prompter) remember(entry string) {
	if p.editor != nil && entry != "" {
		p.editor.AppendHistory(entry)
		p.history.add(entry)
	}
}

// interruptible runs work that Ctrl-C cancels.
func (p *prompter) interruptible(ctx context.Context, work func(context.Context) error) error {
	ctx, cancel := context.WithCancel(ctx)
	var watcher sync.WaitGroup
	defer watcher.Wait()
	defer cancel()
	watcher.Go(func() {
		select {
		case <-p.interrupts:
			cancel()
		case <-ctx.Done():
		}
	})
	return work(ctx)
}

// prompt shows an open transaction by a star, and an open string or comment by its mark.
func (p *prompter) prompt() string {
	name, star := "xmldb", ""
	if p.Database.inTransaction() {
		star = "*"
	}
	if p.pending.Waiting() {
		name = fmt.Sprintf("%5s", cmp.Or(p.pending.Open(), "..."))
	}
	// liner stops editing unless ten cells are left.
	if width := p.Width(); width > 0 && width < 20 {
		name = ""
	}
	return name + star + "> "
}

func (p *prompter) read(ctx context.Context) (string, error) {
	select {
	case <-p.interrupts: // one that came too late to stop anything
	default:
	}
	prompt := p.prompt()
	typed := later(func() (string, error) {
		if p.editor != nil {
			return p.editor.Prompt(prompt)
		}
		fmt.Fprint(os.Stderr, prompt)
		return readLine(p.plain)
	})
	for {
		select {
		case l := <-typed:
			return l.text, l.err
		case <-ctx.Done():
			return "", ctx.Err()
		case <-p.interrupts:
			// Where the editor does not take Ctrl-C as a key, the terminal has dropped the line and the read goes on.
			p.completing.Lock()
			p.pending.Take()
			fmt.Fprint(os.Stderr, "\n", p.prompt())
			p.completing.Unlock()
		}
	}
}

// complete answers Tab. It lists the choices itself, as liner aligns them by bytes and draws a wrapped line over them.
func (p *prompter) complete(ctx context.Context, line string, at int) (head string, choice []string, tail string) {
	p.completing.Lock()
	defer p.completing.Unlock()
	runes := []rune(line)
	head, tail = string(runes[:at]), string(runes[at:])
	open := p.Database.inTransaction()
	found := p.choices(ctx, head, tail)
	if open && !p.Database.inTransaction() {
		p.Tell("\nerror: the connection was lost, and the transaction was rolled back")
	}
	if text := found.Common(); text != found.Typed || len(found.Choices) == 1 {
		return strings.TrimSuffix(head, found.Typed), []string{format.Visible(text)}, tail
	}
	if len(found.Choices) == 0 {
		return head, nil, tail
	}
	width := max(1, p.Width())
	rowOf := func(text string) int { return format.Width(p.prompt()+text) / width }
	// The editor takes the cursor to be where it left it, and redraws the rows above.
	fmt.Fprint(p.Out, strings.Repeat("\n", 1+rowOf(line)-rowOf(head)), inColumns(found.Choices, width), strings.Repeat("\n", rowOf(line)))
	return head, []string{""}, tail
}

func (s *Shell) choices(ctx context.Context, head, tail string) complete.Found {
	known, done := s.names(ctx)
	defer done()
	if !s.pending.Waiting() && strings.HasPrefix(strings.TrimSpace(head), ".") {
		return s.completeCommand(head, known)
	}
	return complete.SQL(s.pending.String()+head, tail, known)
}

// inColumns lays choices out in a few rows.
func inColumns(choices []string, width int) string {
	const maxRows = 15
	cell := 0
	for _, choice := range choices {
		cell = max(cell, format.Width(format.Visible(choice))+2)
	}
	columns := max(1, width/cell)
	shown := min(len(choices), columns*maxRows)
	rows := (shown + columns - 1) / columns
	var b strings.Builder
	for row := range rows {
		line := ""
		for i := row; i < shown; i += rows {
			line += strings.Repeat(" ", i/rows*cell-format.Width(line)) + format.Visible(choices[i])
		}
		b.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	if shown < len(choices) {
		fmt.Fprintf(&b, "… and %d more\n", len(choices)-shown)
	}
	return b.String()
}
