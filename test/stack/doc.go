// Package stack has only tests: those of the whole stack, through SQL and with the XML type, against kills,
// concurrent use, damage and bad input.
package stack
