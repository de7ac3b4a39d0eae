import java.sql.*;
import java.util.*;

public class Schema {
    static final Map<Integer, String> RULES = Map.of(
        DatabaseMetaData.importedKeyCascade, "CASCADE",
        DatabaseMetaData.importedKeySetNull, "SET NULL",
        DatabaseMetaData.importedKeyRestrict, "RESTRICT",
        DatabaseMetaData.importedKeyNoAction, "RESTRICT");

    static void printKeys(String label, ResultSet keys) throws SQLException {
        List<String> lines = new ArrayList<>();
        while (keys.next()) {
            lines.add(String.format("%s %s %d: %s.%s -> %s.%s, update %s, delete %s", label, keys.getString("FK_NAME"), keys.getInt("KEY_SEQ"),
                keys.getString("FKTABLE_NAME"), keys.getString("FKCOLUMN_NAME"), keys.getString("PKTABLE_NAME"), keys.getString("PKCOLUMN_NAME"),
                RULES.get(keys.getInt("UPDATE_RULE")), RULES.get(keys.getInt("DELETE_RULE"))));
        }
        lines.stream().sorted().forEach(System.out::println);
    }

    public static void main(String[] address) throws SQLException {
        String url = "jdbc:mariadb://" + address[0] + ":" + address[1] + "/lib";
        try (Connection db = DriverManager.getConnection(url, "xmldb", System.getenv("MYSQL_PWD"))) {
            DatabaseMetaData schema = db.getMetaData();
            printKeys("exported", schema.getExportedKeys("lib", null, "authors"));
            printKeys("imported", schema.getImportedKeys("lib", null, "plays"));
            printKeys("exported by a child", schema.getExportedKeys("lib", null, "plays"));
            for (ResultSet rows = schema.getIndexInfo("lib", null, "authors", true, false); rows.next(); ) {
                System.out.println("index " + rows.getString("INDEX_NAME") + ": " + rows.getString("COLUMN_NAME"));
            }
            for (ResultSet views = schema.getTables("lib", null, "%", new String[] {"VIEW"}); views.next(); ) {
                for (ResultSet rows = schema.getColumns("lib", null, views.getString("TABLE_NAME"), "%"); rows.next(); ) {
                    System.out.println("view " + rows.getString("TABLE_NAME") + ": " + rows.getString("COLUMN_NAME"));
                }
            }
        }
    }
}
