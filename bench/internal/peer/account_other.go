//go:build !unix

package peer

import (
	"errors"
	"os/exec"
)

type account struct{}

func serverAccount(string) (account, error) {
	return account{}, errors.New("the benchmark runs PostgreSQL only on Unix; leave it out of -peers")
}

func (account) adopt(*exec.Cmd) {}
