//go:build unix

package peer

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"strconv"
	"syscall"
)

// An account is the user that PostgreSQL runs as. The zero value is the present one.
type account struct{ credential *syscall.Credential }

// serverAccount chooses the account, and makes dir private to it. PostgreSQL refuses to run as root.
func serverAccount(dir string) (account, error) {
	if err := os.Chmod(dir, 0o700); err != nil || os.Geteuid() != 0 {
		return account{}, err
	}
	u, err := user.Lookup("postgres")
	if err != nil {
		return account{}, fmt.Errorf("PostgreSQL does not run as root: %w", err)
	}
	uid, uidErr := strconv.Atoi(u.Uid)
	gid, gidErr := strconv.Atoi(u.Gid)
	if err := errors.Join(uidErr, gidErr); err != nil {
		return account{}, err
	}
	return account{&syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}}, os.Chown(dir, uid, gid)
}

// adopt makes a command run as the account, and end in order, so that the server's children end too.
func (a account) adopt(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: a.credential}
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
}
