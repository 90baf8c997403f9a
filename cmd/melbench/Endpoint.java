import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import org.apache.jena.query.Dataset;
import org.apache.jena.query.QueryExecution;
import org.apache.jena.query.QueryExecutionFactory;
import org.apache.jena.query.ResultSetFormatter;
import org.apache.jena.riot.Lang;
import org.apache.jena.riot.RDFLanguages;
import org.apache.jena.system.Txn;
import org.apache.jena.tdb2.TDB2Factory;

/** Answers GET /sparql?query=TEXT from the TDB2 folder in its argument. Debian has no Fuseki. */
public class Endpoint {
    public static void main(String[] args) throws IOException {
        Dataset dataset = TDB2Factory.connectDataset(args[0]);
        HttpServer server = HttpServer.create(new InetSocketAddress("127.0.0.1", 0), 0);
        server.createContext("/sparql", exchange -> answer(dataset, exchange));
        server.start();
        System.out.print("address 127.0.0.1:" + server.getAddress().getPort() + "\nready\n");
    }

    static void answer(Dataset dataset, HttpExchange exchange) throws IOException {
        ByteArrayOutputStream body = new ByteArrayOutputStream();
        int status = 200;
        try {
            String encoded = exchange.getRequestURI().getRawQuery().substring("query=".length());
            String text = URLDecoder.decode(encoded, StandardCharsets.UTF_8);
            Lang format = RDFLanguages.contentTypeToLang(exchange.getRequestHeaders().getFirst("Accept"));
            Txn.executeRead(dataset, () -> {
                try (QueryExecution execution = QueryExecutionFactory.create(text, dataset)) {
                    ResultSetFormatter.output(body, execution.execSelect(), format);
                }
            });
        } catch (RuntimeException | LinkageError e) {
            status = 500;
            body.reset();
            body.writeBytes(e.toString().getBytes(StandardCharsets.UTF_8));
        }
        exchange.sendResponseHeaders(status, body.size());
        body.writeTo(exchange.getResponseBody());
        exchange.close();
    }
}
