package remote

import (
	"cmp"
	"crypto/tls"
	"errors"
	"net"
	"net/url"
	"strconv"
	"strings"
)

const scheme = "mysql://"

// IsAddress reports whether what was given for a database names a server.
func IsAddress(db string) bool {
	return len(db) >= len(scheme) && strings.EqualFold(db[:len(scheme)], scheme)
}

// Config says how to reach a server, and how to start the session.
type Config struct {
	Host, Port, User, Password, Database string
	// TLS, if set, is demanded of the server.
	TLS *tls.Config
	// Settings are names, each with its value.
	Settings [][2]string
}

// ParseAddress reads mysql://[USER[:PASSWORD]@]HOST[:PORT][/NAME]. Its errors quote nothing, as in a mistyped address any
// part may be the password.
func ParseAddress(address string) (c Config, err error) {
	const form = "; write mysql://[USER[:PASSWORD]@]HOST[:PORT][/NAME]"
	if !IsAddress(address) {
		return c, errors.New("this is no server's address" + form)
	}
	place := address[len(scheme):]
	// A URL's parser would end the account at a / or a # in the password.
	if at := strings.LastIndexByte(place, '@'); at >= 0 {
		user, password, _ := strings.Cut(place[:at], ":")
		var other error
		c.User, err = url.PathUnescape(user)
		if c.Password, other = url.PathUnescape(password); err != nil || other != nil {
			return Config{}, errors.New("a % in the address's user or password must be written %25")
		}
		place = place[at+1:]
	}
	u, err := url.Parse(scheme + place)
	if err != nil || u.Hostname() == "" {
		return Config{}, errors.New("the address's host or port is not valid" + form)
	}
	if strings.ContainsAny(place, "?#") {
		return Config{}, errors.New("the address takes no options; TLS and the password have flags" + form)
	}
	c.Host, c.Port, c.User, c.Database = u.Hostname(), cmp.Or(u.Port(), "3306"), cmp.Or(c.User, "xmldb"), strings.Trim(u.Path, "/")
	if port, err := strconv.ParseUint(c.Port, 10, 16); err != nil || port == 0 {
		return Config{}, errors.New("the address's port is not from 1 to 65535" + form)
	}
	return c, nil
}

// String is the address without its password.
func (c Config) String() string {
	return (&url.URL{Scheme: "mysql", User: url.User(c.User), Host: net.JoinHostPort(c.Host, c.Port), Path: c.Database}).String()
}
