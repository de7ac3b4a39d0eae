package complete

const statementWords = `ALTER BEGIN COMMIT CREATE DELETE DESCRIBE DROP EXPLAIN INSERT RELEASE RENAME REPLACE ROLLBACK SAVEPOINT SELECT SET
SHOW START TRUNCATE UPDATE WITH`

// unreservedWords are the keywords that are also offered as names without quotes.
const unreservedWords = `ACTION ANY BEFORE DATE DATETIME END FIRST HISTORY MODE NO PATH SIGNATURE START SYSTEM SYSTEM_TIME TEXT TIMESTAMP VERSIONING XML`

const keywords = statementWords + " " + unreservedWords + ` ADD AFTER ALL ANALYZE AND ARRAY AS ASC AUTO_INCREMENT BETWEEN BLOB BOOLEAN BY CASCADE CASE
COLUMN COLUMNS CONSTRAINT CROSS DEFAULT DESC DISTINCT DIV DOUBLE DUPLICATE ELSE ESCAPE EXCEPT EXISTS FALSE FOR FOREIGN FROM FULLTEXT GROUP HAVING
IF IGNORE ILIKE IN INDEX INDEXES INNER INT INTERSECT INTERVAL INTO IS JOIN KEY LATERAL LEFT LIKE LIMIT MATCH MEMBER NATURAL NOT NULL OF OFFSET ON
ONLY OR ORDER ORDINALITY OUTER PASSING PRIMARY READ RECURSIVE REFERENCES REGEXP RESTRICT RIGHT SEPARATOR STORED TABLE TABLES THEN TO TRANSACTION
TRUE UNION UNIQUE USING VALUES VARIABLES VIEW WARNINGS WHEN WHERE WRITE XOR`

// tableFunctions stand in FROM.
const tableFunctions = `history postings terms unnest xml_nodes xml_paths xml_triples xmltable`

// syntaxFunctions look like calls, and have a syntax of their own.
const syntaxFunctions = `against cast convert date_add date_sub extract position timestampadd timestampdiff xmlexists xmlnamespaces`

const functions = `xml_count xml_delete xml_exists xml_insert xml_insert_after xml_insert_before xml_insert_first xml_query xml_replace
xml_set xml_value xml_values extractvalue updatexml
contains ft_all ft_any highlight highlight_html score snippet snippet_html
array_agg array_get array_join array_length array_of
any_value avg bit_and bit_or bit_xor count group_concat max min stddev_pop stddev_samp sum var_pop var_samp
coalesce greatest ifnull isnull last_insert_id least nullif
connection_id row_count version
abs acos asin atan atan2 ceil cos degrees exp floor ln log log10 log2 mod pi pow radians rand round sign sin sqrt tan truncate
ascii char_length concat concat_ws find_in_set from_base64 hex instr length locate lower lpad ltrim md5 regexp_instr regexp_like
regexp_replace regexp_substr repeat replace reverse rpad rtrim sha1 sha2 space strcmp substring substring_index to_base64 trim unhex upper uuid
curdate date_format datediff day dayname dayofweek dayofyear from_unixtime hour last_day microsecond minute month monthname now quarter
second str_to_date timestamp unix_timestamp week weekday weekofyear year`

const xpathFunctions = `boolean ceiling concat contains count ends-with false floor ft:contains id lang last local-name lower-case matches name
namespace-uri normalize-space not number position round starts-with string string-join string-length substring substring-after
substring-before sum translate true upper-case`
