-- One statement to a line. Each breaks a rule that the database holds.
INSERT INTO kinds (code) VALUES ('most');
INSERT INTO kinds (code) VALUES (NULL);
INSERT INTO kinds (code, at) VALUES ('same time', '1970-01-01 00:00:00');
INSERT INTO parents VALUES (1, 'x', 'other');
INSERT INTO children (id, a, b) VALUES (9, 9, 'x');
DELETE FROM children WHERE id = 1;
DROP TABLE parents;
