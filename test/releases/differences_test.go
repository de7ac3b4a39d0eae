package releases

// differences lists each place where a release's script, manual or example no longer holds as written.
// The file runs with the entry's text in place, and must fail without it. An entry looks like this:
//
//	{
//		release: 1, file: "cmd/xmldb/testdata/upkeep.txtar", line: 31,
//		was:    `stdout '\.seg'`,
//		now:    `stdout '\.segment'`,
//		reason: notPromised, why: "the names of the files within a database belong to its format",
//	},
var differences = []difference{}
