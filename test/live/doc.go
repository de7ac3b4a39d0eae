// Package live tests one database under several real processes: with kills and stops, beside a server, and short of
// rights, disk and address space. The tests run on Linux.
package live
