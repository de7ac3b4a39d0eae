const assert = require('node:assert/strict');
const [host, port, mysql2] = process.argv.slice(2);
const mysql = require(`${mysql2}/promise`);

async function main() {
  const db = await mysql.createConnection({ host, port, user: 'xmldb', password: process.env.MYSQL_PWD, database: 'lib', timezone: 'Z' });
  const insert = 'INSERT INTO docs (name, doc) VALUES (?, ?)';
  await db.beginTransaction();
  await db.query(insert, ['dropped', '<a/>']);
  await db.rollback();
  await db.beginTransaction();
  const [{ insertId }] = await db.execute(insert, ['kept', process.env.SAMPLE]);
  await db.commit();

  // query escapes in the client, and execute prepares on the server.
  await db.query('CREATE TABLE v (i INT, f DOUBLE, yes BOOLEAN, s TEXT, b BLOB, t DATETIME, n INT, a INT ARRAY)');
  const row = { i: -7, f: 0.25, yes: 1, s: '\'"\\\0\n?é', b: Buffer.from([255, 0, 39, 92]), t: new Date('2001-02-03T04:05:06.007Z'), n: null };
  for (const how of ['query', 'execute']) {
    await db[how]('INSERT INTO v VALUES (?, ?, ?, ?, ?, ?, ?, array_of(1, 2))', Object.values(row));
    const [rows] = await db[how]('SELECT * FROM v WHERE i = ? LIMIT ?', [-7, 5]);
    assert.deepEqual(rows, [{ ...row, a: [1, 2] }]);
    await db[how]('DELETE FROM v');
  }
  await assert.rejects(db.execute('SELECT * FROM nothing'), { code: 'ER_NO_SUCH_TABLE', sqlState: '42S02' });

  const [[{ doc }]] = await db.execute('SELECT doc FROM docs WHERE id = ? AND contains(doc, ?)', [insertId, '法律']);
  console.log(doc);
  await db.end();
}

main();
