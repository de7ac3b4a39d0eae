import java.sql.*;

public class Client {
    public static void main(String[] address) throws SQLException {
        String url = "jdbc:mariadb://" + address[0] + ":" + address[1] + "/lib?useServerPrepStmts=";
        for (boolean onServer : new boolean[] {false, true}) {
            try (Connection db = DriverManager.getConnection(url + onServer, "xmldb", System.getenv("MYSQL_PWD"))) {
                db.setAutoCommit(false);
                db.setTransactionIsolation(Connection.TRANSACTION_READ_COMMITTED);
                PreparedStatement insert = db.prepareStatement("INSERT INTO docs (name, doc) VALUES (?, ?)");
                for (String name : new String[] {"dropped", "kept"}) {
                    insert.setString(1, name);
                    insert.setString(2, System.getenv("SAMPLE"));
                    insert.executeUpdate();
                    if (onServer && name.equals("kept")) db.commit();
                    else db.rollback();
                }
                if (!db.getMetaData().getTables("lib", null, "docs", null).next()) throw new AssertionError("docs is not listed");
                PreparedStatement select = db.prepareStatement("SELECT doc FROM docs WHERE id > ?");
                select.setLong(1, 0);
                for (ResultSet rows = select.executeQuery(); rows.next(); ) System.out.println(rows.getString("doc"));
            }
        }
    }
}
