package main

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/xmldb/xmldb/relation"
)

const typeName = "INET"

// address is a value of the type.
type address struct{ netip.Addr }

func (address) TypeName() string        { return typeName }
func (a address) Text() (string, error) { return a.String(), nil }

// key is the stored form of an address. Keys sort as addresses do: IPv4 first.
type key [17]byte

func keyOf(a netip.Addr) (k key) {
	k[0] = byte(a.BitLen())
	copy(k[1:], a.AsSlice())
	return k
}

func (k key) addr() (netip.Addr, bool) {
	return netip.AddrFromSlice(k[1 : 1+min(k[0]/8, 16)])
}

// inetType is a relation.OrderedType, so its values can be a primary key.
type inetType struct{}

func newInetType(options []relation.Option) (relation.Type, error) {
	if len(options) > 0 {
		return nil, errors.New("INET has no options")
	}
	return inetType{}, nil
}

func (inetType) Name() string        { return typeName }
func (inetType) Kind() relation.Kind { return relation.KindObject }

func (inetType) Convert(v relation.Value) (relation.Value, error) {
	a, err := addrOf(v)
	return relation.ObjectValue(address{a}), err
}

func (inetType) Encode(dst []byte, v relation.Value) ([]byte, error) {
	a, err := addrOf(v)
	k := keyOf(a)
	return append(dst, k[:]...), err
}

func (t inetType) AppendKey(dst []byte, v relation.Value) ([]byte, error) { return t.Encode(dst, v) }

func (inetType) Decode(data []byte) (relation.Value, error) {
	if len(data) == len(key{}) {
		if a, ok := key(data).addr(); ok {
			return relation.ObjectValue(address{a}), nil
		}
	}
	return relation.Value{}, fmt.Errorf("%w: % x is no address", relation.ErrCorrupt, data)
}

func addrOf(v relation.Value) (netip.Addr, error) {
	if a, ok := v.Object().(address); ok {
		return a.Addr, nil
	}
	a, err := netip.ParseAddr(v.Text())
	if err != nil || a.Zone() != "" {
		return a, fmt.Errorf("%s is not an IP address", v)
	}
	return a, nil
}

func bindInNetwork(*relation.Statement, []relation.Argument) (relation.Evaluator, error) {
	return func(args []relation.Value) (null relation.Value, err error) {
		if args[0].IsNull() || args[1].IsNull() {
			return null, nil
		}
		a, err := addrOf(args[0])
		if err != nil {
			return null, err
		}
		network, err := netip.ParsePrefix(args[1].Text())
		return relation.Bool(network.Contains(a)), err
	}, nil
}
