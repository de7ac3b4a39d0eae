package main

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"github.com/xmldb/xmldb/cmd/xmldb/internal/remote"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/server/session"
)

// serverFlags are those of the commands that take a mysql:// address for DB.
type serverFlags struct {
	passwordFile, caFile, name string
	tls, skipVerify            bool
}

var errOnlyForServer = usageErrorf("--password-file and the --tls flags need a mysql:// address for DB")

func (s *serverFlags) add(flags *pflag.FlagSet) {
	flags.StringVar(&s.passwordFile, "password-file", "", "a `FILE` with the server's password\n(default: $XMLDB_PASSWORD)")
	flags.BoolVar(&s.tls, "tls", false, "reach the server by TLS")
	flags.StringVar(&s.caFile, "tls-ca", "", "TLS, trusting the certificates in `FILE`")
	flags.StringVar(&s.name, "tls-name", "", "TLS, expecting a certificate for `HOST`")
	flags.BoolVar(&s.skipVerify, "tls-skip-verify", false, "TLS, trusting any certificate")
}

func (s *serverFlags) config(address string, settings [][2]string) (c remote.Config, err error) {
	if c, err = remote.ParseAddress(address); err != nil {
		return c, statusError{statusUsage, err}
	}
	if s.skipVerify && (s.caFile != "" || s.name != "") {
		return c, usageErrorf("--tls-skip-verify checks nothing, so it cannot go with --tls-ca or --tls-name")
	}
	if c.Settings = settings; c.Password == "" && c.User == session.Reader {
		c.Password = os.Getenv("XMLDB_READER_PASSWORD")
	}
	if c.Password == "" || s.passwordFile != "" {
		if c.Password, err = servedPassword(s.passwordFile, "XMLDB_PASSWORD"); err != nil {
			return c, err
		}
	}
	if s.tls || s.skipVerify || s.caFile != "" || s.name != "" {
		c.TLS = &tls.Config{ServerName: cmp.Or(s.name, c.Host), InsecureSkipVerify: s.skipVerify}
	}
	if s.caFile != "" {
		certificates, err := os.ReadFile(s.caFile)
		if err != nil {
			return c, fmt.Errorf("--tls-ca: %w", err)
		}
		if c.TLS.RootCAs = x509.NewCertPool(); !c.TLS.RootCAs.AppendCertsFromPEM(certificates) {
			return c, fmt.Errorf("--tls-ca: %s holds no certificate in PEM", s.caFile)
		}
	}
	return c, nil
}

// sessionSettings spells --ns and --no-index as names with values.
func sessionSettings(bindings []string, noIndex bool) (settings [][2]string, err error) {
	if _, err := namespaceOptions(bindings); err != nil {
		return nil, err
	}
	for _, binding := range bindings {
		prefix, uri, _ := strings.Cut(binding, "=")
		settings = append(settings, [2]string{strings.TrimSuffix("xmlns."+prefix, "."), uri})
	}
	if noIndex {
		settings = append(settings, [2]string{"no_index", "on"})
	}
	return settings, nil
}
