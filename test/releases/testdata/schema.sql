-- Every kind of column, index and table. The tables notes, records, pages and rows_kept are imported before this runs.
CREATE TABLE kinds (
  id INT PRIMARY KEY AUTO_INCREMENT, code TEXT NOT NULL UNIQUE, doomed TEXT DEFAULT 'dropped later', n INT, x DOUBLE DEFAULT 1.5, flag BOOLEAN,
  raw BLOB, day DATE, at DATETIME, tags TEXT ARRAY DEFAULT '[]', counts INT ARRAY, ratios DOUBLE ARRAY, days DATE ARRAY, flags BOOLEAN ARRAY,
  twice DOUBLE AS (x * 2) STORED, shout TEXT DEFAULT (upper('default')),
  INDEX by_n (n), INDEX by_x (x), INDEX by_flag_day (flag, day), INDEX by_raw (raw), UNIQUE by_at (at)
);
INSERT INTO kinds (code, n, x, flag, raw, day, at, tags, counts, ratios, days, flags) VALUES
  ('least', -9223372036854775807 - 1, -1e300, FALSE, X'00', '0001-01-01', '1851-10-18 00:00:00', '[]', '[]', '[]', '[]', '[]'),
  ('most', 9223372036854775807, 1e300, TRUE, X'00ff00', '9999-12-31', '9999-12-31 23:59:59.999999', '["a",null,"猫"]', '[1,-2,null]', '[0.1]', '["2024-02-29"]', '[true,false]'),
  ('', 0, 0, FALSE, X'', '1970-01-01', '1970-01-01 00:00:00', '[""]', '[0]', NULL, NULL, NULL),
  ('nul\0 é', -1, 5e-324, TRUE, X'ff', '1969-12-31', '1969-12-31 23:59:59.5', NULL, NULL, NULL, NULL, NULL),
  ('nulls', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO kinds (code, raw) VALUES ('defaults', NULL), ('highest id', NULL);
DELETE FROM kinds WHERE code = 'highest id';

CREATE TABLE numbers (n INT PRIMARY KEY);
INSERT INTO numbers WITH RECURSIVE c (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c WHERE n < 900) SELECT n FROM c;

CREATE TABLE docs (
  id INT PRIMARY KEY, spare XML, doc XML(language='english', inline='sub', ignore='rt'), bare XML(index='none'), body TEXT,
  year INT AS (xml_value(doc, '/paper/@year')) STORED, INDEX by_year (year)
);
CREATE FULLTEXT INDEX words ON docs (body);
CREATE INDEX body_grams ON docs (body) USING signature;
CREATE INDEX doc_grams ON docs (doc) USING signature;
CREATE INDEX bare_grams ON docs (bare) USING signature(gram='3');
CREATE VIEW made AS SELECT n AS id, '<spare/>' AS spare,
  concat('<paper year="', 1900 + n % 90, '"><title>Study ', n, ' of ', elt(1 + n % 3, 'running water', 'boiled H<sub>2</sub>O', 'the Café'),
    '</title><author role="', elt(1 + n % 2, 'first', 'last'), '">Name', n % 17, '</author><author role="other">Name', n % 5,
    '</author><p>', repeat('tide ', n % 4), 'moon <ruby>東<rt>とう</rt></ruby>京</p></paper>') AS doc,
  if(n % 11 = 0, NULL, concat('<part>code-', n * 7919, '</part>')) AS bare,
  concat('Crème ', elt(1 + n % 4, 'brûlée', 'fraîche', 'caramel', 'anglaise'), ' serial', n * 31) AS body
FROM numbers;
-- Each of these is too long for a tail, and so becomes a part.
INSERT INTO docs SELECT * FROM made WHERE id <= 280;
INSERT INTO docs SELECT * FROM made WHERE id BETWEEN 281 AND 560;

SET xmlns.m = 'urn:m';
CREATE TABLE shapes (name TEXT PRIMARY KEY, doc XML, formula TEXT AS (xml_value(doc, '//m:f')) STORED);
INSERT INTO shapes (name, doc) VALUES ('none', NULL), ('prolog',
  '<?xml version="1.0"?><!DOCTYPE a [<!ATTLIST b k ID #IMPLIED d CDATA "given"><!ENTITY e "entity">]><!--before--><a xmlns="urn:a" xmlns:q="urn:m"><?pi x?><b k="key"> &e; <![CDATA[<raw>]]></b><q:f>E=mc²</q:f></a>');
INSERT INTO shapes (name, doc) SELECT 'long', concat('<poem>', group_concat(concat('<line n="', n, '">', repeat(md5(n), 20), ' verse</line>') ORDER BY n SEPARATOR ''), '</poem>') FROM numbers;

CREATE TABLE parents (a INT, b TEXT, alias TEXT UNIQUE, PRIMARY KEY (a, b));
CREATE TABLE children (
  id INT PRIMARY KEY, a INT, b TEXT, alias TEXT REFERENCES parents (alias) ON DELETE SET NULL, elder INT REFERENCES children (id),
  CONSTRAINT family FOREIGN KEY (a, b) REFERENCES parents (a, b) ON DELETE CASCADE ON UPDATE CASCADE
);
INSERT INTO parents VALUES (1, 'x', 'one'), (2, 'y', 'two'), (3, 'z', 'three');
INSERT INTO children VALUES (1, 1, 'x', 'two', NULL), (2, 2, 'y', 'one', NULL), (3, 3, 'z', NULL, 1);

CREATE TABLE keyless (word TEXT);
INSERT INTO keyless VALUES ('b'), ('a'), ('b');
CREATE TABLE empty (doc XML);
CREATE TABLE dropped (doc XML);
INSERT INTO dropped SELECT doc FROM made WHERE id <= 260;

CREATE TABLE wiki (id INT PRIMARY KEY, doc XML, rank_ INT, INDEX by_rank (rank_)) WITH SYSTEM VERSIONING;
INSERT INTO wiki SELECT id, doc, id % 7 FROM made WHERE id <= 270;
UPDATE wiki SET doc = xml_set(doc, '//p', 'second draft');
CREATE VIEW titles (id, title) AS SELECT id, xml_value(doc, '//title') FROM docs WHERE year < 1903;
