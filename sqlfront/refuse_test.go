package sqlfront_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/xmldb/xmldb/sqlfront"
)

// unsupported has a statement that the parser takes on each line, and after it a word that the refusal must hold.
const unsupported = `
SELECT a FROM t INTO OUTFILE 'x' | INTO
SELECT a FROM t FOR SHARE | locking
SELECT a FROM t FOR UPDATE NOWAIT | locking
SELECT a FROM t LOCK IN SHARE MODE | locking
SELECT (SELECT a FROM t FOR UPDATE) | locking
SELECT SQL_CALC_FOUND_ROWS a FROM t | SQL_CALC_FOUND_ROWS
SELECT SQL_BIG_RESULT a FROM t | SQL_BIG_RESULT
SELECT HIGH_PRIORITY a FROM t | HIGH_PRIORITY
SELECT STRAIGHT_JOIN a FROM t | STRAIGHT_JOIN
SELECT 1 FROM t STRAIGHT_JOIN t u | STRAIGHT_JOIN
SELECT a FROM t GROUP BY a WITH ROLLUP | ROLLUP
SELECT a FROM t GROUP BY a DESC | DESC
SELECT a FROM t USE INDEX (i) | INDEX hint
SELECT a FROM t FORCE INDEX FOR JOIN (i) | INDEX hint
SELECT a FROM t PARTITION (p) | PARTITION
SELECT a FROM t TABLESAMPLE REGIONS() | TABLESAMPLE
SELECT db.f(1) | database name
SELECT /*+ HASH_JOIN(t) */ a FROM t | hint
SELECT /*!50000 1, */ 2 | executable comment
SELECT 'a' COLLATE utf8mb4_bin | COLLATE
SELECT _latin1'a' | latin1
SELECT CONVERT('a' USING utf8) | USING
SELECT CHAR(65 USING utf8) | USING
SELECT CAST(a AS CHAR CHARACTER SET latin1) FROM t | CHARACTER
SELECT CAST(a AS TIME) FROM t | TIME
SELECT TIME '10:00:00' | TIME
SELECT @x | user variable
SELECT a->'$.b' FROM t | JSON
SELECT json_arrayagg(a) FROM t | json_arrayagg
SELECT sum(a) OVER w FROM t | window
SELECT DEFAULT(a) FROM t | DEFAULT
SELECT now() + INTERVAL '1:2' HOUR_MINUTE | HOUR_MINUTE
SELECT 1 <=> ANY (SELECT 1) | <=>
VALUES ROW(1) | VALUES
INSERT LOW_PRIORITY INTO t VALUES (1) | LOW_PRIORITY
INSERT INTO t PARTITION (p) VALUES (1) | PARTITION
UPDATE IGNORE t SET a = 1 | IGNORE
UPDATE t, t u SET t.a = 1, u.a = 2 | several tables
DELETE QUICK FROM t | QUICK
DELETE t, u FROM t, t u | several tables
CREATE TEMPORARY TABLE u (a INT) | TEMPORARY
CREATE TABLE u (a INT) ENGINE=InnoDB | ENGINE
CREATE TABLE u (a INT) AUTO_INCREMENT=5 | AUTO_INCREMENT
CREATE TABLE u (a INT) CHARSET=latin1 | CHARSET
CREATE TABLE u (a INT) PARTITION BY HASH (a) | PARTITION
CREATE TABLE u (a INT) IGNORE SELECT 1 | IGNORE
CREATE TABLE u (a INT CHECK (a > 0)) | CHECK
CREATE TABLE u (a INT, CONSTRAINT c CHECK (a > 0)) | CHECK
CREATE TABLE u (a INT COMMENT 'x') | COMMENT
CREATE TABLE u (a INT STORAGE DISK) | STORAGE
CREATE TABLE u (a INT ZEROFILL) | ZEROFILL
CREATE TABLE u (a TEXT COLLATE utf8mb4_bin) | COLLATE
CREATE TABLE u (a DATETIME ON UPDATE CURRENT_TIMESTAMP) | ON UPDATE
CREATE TABLE u (a ENUM('x')) | ENUM
CREATE TABLE u (a INT ARRAY ARRAY) | arrays of arrays
CREATE TABLE u (a INT PRIMARY KEY CLUSTERED) | CLUSTERED
CREATE TABLE u (a TEXT, b TEXT, FULLTEXT (a, b)) | FULLTEXT
CREATE INDEX i ON t (a(3)) | prefix
CREATE INDEX i ON t (a DESC) | DESC
CREATE INDEX i ON t ((a + 1)) | expression
CREATE INDEX i ON t (a) COMMENT 'x' | COMMENT
CREATE INDEX i ON t (a) INVISIBLE | INVISIBLE
CREATE INDEX i ON t (a) WHERE a > 1 | WHERE
CREATE INDEX i ON t (a) ALGORITHM=COPY | ALGORITHM
CREATE SPATIAL INDEX i ON t (a) | SPATIAL
CREATE ALGORITHM=MERGE VIEW v AS SELECT 1 | ALGORITHM
CREATE VIEW v AS SELECT 1 WITH CASCADED CHECK OPTION | CHECK OPTION
ALTER TABLE t MODIFY a TEXT | MODIFY
ALTER TABLE t DROP PRIMARY KEY | DROP PRIMARY KEY
ALTER TABLE t ADD PRIMARY KEY (a) | PRIMARY KEY
ALTER TABLE t ADD b INT AUTO_INCREMENT | AUTO_INCREMENT
ALTER TABLE t ADD b INT, ALGORITHM=INSTANT | ALGORITHM
DROP TEMPORARY TABLE t | TEMPORARY
CREATE DATABASE d | CREATE DATABASE
KILL 1 | KILL
LOAD DATA INFILE 'x' INTO TABLE t | LOAD DATA
SHOW MASTER STATUS | SHOW MASTER
SHOW CREATE USER u | SHOW CREATE USER
SHOW EXTENDED TABLES | EXTENDED
SHOW PATHS FROM t | PATHS
EXPLAIN FORMAT='json' SELECT 1 | FORMAT
EXPLAIN ANALYZE DELETE FROM t | ANALYZE
EXPLAIN INSERT INTO t VALUES (1) | EXPLAIN
BEGIN OPTIMISTIC | OPTIMISTIC
COMMIT AND CHAIN | CHAIN
SET GLOBAL autocommit = 1 | GLOBAL
SET @x = 1 | user variable
SET @@tongue.Tei = 'x' | capitals
SET NAMES latin1 | character set
SET TRANSACTION READ ONLY AS OF TIMESTAMP '2001-01-01' | AS OF
SET time_zone = '+02:00' | time_zone
SET sql_mode = 'ANSI_QUOTES' | ANSI_QUOTES`

func TestWhatIsNotCarriedOutIsRefusedByName(t *testing.T) {
	db := open(t)
	db.must("CREATE TABLE t (a INT)")
	for line := range strings.SplitSeq(strings.TrimSpace(unsupported), "\n") {
		sql, name, _ := strings.Cut(line, " | ")
		err := db.try(sql).err
		if placed, ok := errors.AsType[*sqlfront.Error](err); ok {
			err = placed.Err // the excerpt would hold the word in any case
		}
		if !errors.Is(err, sqlfront.ErrUnsupported) || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: %v", sql, err)
		}
	}
	db.expect("SHOW CREATE TABLE t", "t|CREATE TABLE t (\n  a INT\n)")
	db.expect("SHOW TABLES", "t")
}

func TestNestingHasLimits(t *testing.T) {
	db := open(t)
	doubling := "WITH t0 AS (SELECT 1 AS a FROM series(1))"
	for i := range 40 {
		doubling += fmt.Sprintf(", t%d AS (SELECT x.a FROM t%d x WHERE x.a IN (SELECT a FROM t%[2]d))", i+1, i)
	}
	db.must("CREATE TABLE t (a INT)")
	for name, sql := range map[string]string{
		"parentheses": "SELECT " + strings.Repeat("(", 100_000) + "1" + strings.Repeat(")", 100_000),
		"prefixes":    "SELECT " + strings.Repeat("NOT ", 100_000) + "1",
		"sums":        "SELECT 1" + strings.Repeat("+1", 5000),
		"cases":       "SELECT " + strings.Repeat("CASE WHEN 1 THEN ", 2000) + "1" + strings.Repeat(" END", 2000),
		"tables":      "SELECT 1 FROM t" + strings.Repeat(", t", 100),
		"subqueries":  strings.Repeat("SELECT (", 100) + "SELECT 1" + strings.Repeat(")", 100),
		"operators":   "SELECT 1" + strings.Repeat(" EXCEPT SELECT 1", 1000),
		"doubling":    doubling + " SELECT * FROM t40",
		"assignments": "UPDATE t SET a = a" + strings.Repeat(", a = a + a", 40),
	} {
		if err := db.try(sql).err; !errors.Is(err, sqlfront.ErrLimit) {
			t.Errorf("%s: %.300v", name, err)
		}
	}
	db.expect("SELECT count(*) FROM series(3) WHERE n = 2"+strings.Repeat(" OR n = 0", 5000), "1")
	db.expect("SELECT count(*) FROM series(3) WHERE n IN (2"+strings.Repeat(", 0", 100_000)+")", "1")
	db.expect("SELECT count(*) FROM (SELECT 1"+strings.Repeat(" UNION ALL SELECT 1", 2000)+") u", "2001")
	db.expect("SELECT 1"+strings.Repeat("+1", 900), "901")
}
