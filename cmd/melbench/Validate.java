// Validate DATA SHAPES RUNS RESULTS loads a file into Jena's memory, and validates it so many times.
// It prints each time in nanoseconds, and writes the results of the last as melbench compares them.
import java.io.PrintWriter;
import org.apache.jena.atlas.io.IndentedLineBuffer;
import org.apache.jena.graph.Graph;
import org.apache.jena.graph.Node;
import org.apache.jena.riot.RDFDataMgr;
import org.apache.jena.riot.out.NodeFormatterNT;
import org.apache.jena.shacl.ShaclValidator;
import org.apache.jena.shacl.Shapes;
import org.apache.jena.shacl.ValidationReport;
import org.apache.jena.shacl.validation.ReportEntry;
import org.apache.jena.sys.JenaSystem;

public class Validate {
    public static void main(String[] args) throws Exception {
        JenaSystem.init();
        Graph data = RDFDataMgr.loadGraph(args[0]);
        Shapes shapes = Shapes.parse(RDFDataMgr.loadGraph(args[1]));
        ValidationReport report = null;
        for (int run = 0; run < Integer.parseInt(args[2]); run++) {
            long start = System.nanoTime();
            report = ShaclValidator.get().validate(shapes, data);
            System.out.println("validated " + (System.nanoTime() - start));
        }
        try (PrintWriter out = new PrintWriter(args[3], "UTF-8")) {
            for (ReportEntry e : report.getEntries()) {
                String path = e.resultPath() == null ? "" : e.resultPath().toString();
                out.println(spell(e.focusNode()) + "\t" + path + "\t" + spell(e.value()) + "\t" + spell(e.sourceConstraintComponent()));
            }
        }
    }

    static String spell(Node n) {
        IndentedLineBuffer text = new IndentedLineBuffer();
        if (n != null) {
            new NodeFormatterNT().format(text, n);
        }
        return text.asString();
    }
}
