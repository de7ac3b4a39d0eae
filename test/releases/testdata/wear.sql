-- Leaves deleted rows in parts, rows in tails, earlier versions, and rows that are older than their table's columns.
DELETE FROM docs WHERE id % 10 = 3;
UPDATE docs SET doc = xml_set(doc, '//p', 'rewritten eclipse'), body = 'Crème renversée' WHERE id IN (5, 300);
INSERT INTO docs SELECT * FROM made WHERE id BETWEEN 561 AND 570;
ALTER TABLE docs DROP COLUMN spare;
ALTER TABLE docs ADD COLUMN state TEXT DEFAULT 'added';
ALTER TABLE kinds DROP COLUMN doomed;
ALTER TABLE kinds ADD COLUMN size INT AS (length(code)) STORED AFTER code;
ALTER TABLE kinds ADD COLUMN later INT DEFAULT 7;
ALTER TABLE kinds RENAME COLUMN shout TO loud;
CREATE INDEX gone ON kinds (later);
DROP INDEX gone ON kinds;
RENAME TABLE keyless TO heap;
DROP TABLE dropped;
DELETE FROM records WHERE id = 2;
UPDATE wiki SET doc = xml_set(doc, '//p', 'third draft'), rank_ = 99 WHERE id <= 3;
DELETE FROM wiki WHERE id = 4;
-- Times up to this one are the same in every copy of the database.
CREATE TABLE written (at DATETIME);
INSERT INTO written SELECT max(valid_to) FROM history('wiki');
