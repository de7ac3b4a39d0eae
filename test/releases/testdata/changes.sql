-- Writes that depend on what is stored: counters, defaults, generated columns, keys and their actions, indexes, versions.
INSERT INTO kinds (code, n) VALUES ('after', -5);
UPDATE kinds SET x = 4 WHERE code = 'least';
INSERT INTO docs (id, doc, bare, body) SELECT id, doc, bare, body FROM made WHERE id BETWEEN 571 AND 840;
INSERT INTO docs (id, doc) VALUES (1000, '<paper year="1950"><title>runs water</title><fresh>eclipse</fresh></paper>');
DELETE FROM docs WHERE id % 10 = 7;
UPDATE docs SET doc = xml_set(doc, '/paper/@year', 1950) WHERE id IN (1, 562);
INSERT INTO shapes (name, doc) VALUES ('other prefix', '<z:f xmlns:z="urn:m">a+b</z:f>');
DELETE FROM parents WHERE a = 2;
UPDATE parents SET b = 'w' WHERE a = 3;
INSERT INTO heap VALUES ('c');
INSERT INTO notes (name, doc) VALUES ('typed', '<note/>');
UPDATE wiki SET doc = xml_set(doc, '//p', 'fourth draft') WHERE id IN (1, 11);
DELETE FROM wiki WHERE id = 18;
UPDATE pages SET doc = xml_set(doc, '//text', 'edited');
