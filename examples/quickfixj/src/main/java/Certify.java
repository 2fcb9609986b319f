import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import quickfix.DefaultMessageFactory;
import quickfix.MemoryStoreFactory;
import quickfix.Session;
import quickfix.SessionID;
import quickfix.SessionSettings;
import quickfix.SocketInitiator;

/** Test code: it reads each step from `fwbsim certify`, and has the client carry it out. */
public final class Certify {
    private static final HttpClient HTTP =
            HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
    private static final ObjectMapper JSON = new ObjectMapper();

    public static void main(String[] unused) throws Exception {
        SessionSettings settings = new SessionSettings("client.cfg");
        SessionID id = settings.sectionIterator().next();
        settings.setString(id, "SocketConnectPort", System.getenv("FWBSIM_FIX_PORT"));
        Client client = new Client(id);
        SocketInitiator initiator = new SocketInitiator(
                client, new MemoryStoreFactory(), settings, new DefaultMessageFactory());
        initiator.start();
        try {
            JsonNode step = nextStep(0);
            while (!step.get("action").asText().equals("finished")) {
                if (!step.get("automatic").asBoolean()) {
                    take(step, client, Session.lookupSession(id));
                }
                step = nextStep(step.get("id").asLong());
            }
        } finally {
            initiator.stop();
        }
    }

    private static JsonNode nextStep(long after) throws Exception {
        String url = System.getenv("FWBSIM_URL") + "/api/certification/step?wait=10&after=" + after;
        HttpRequest request = HttpRequest.newBuilder(URI.create(url))
                .header("Authorization", "Bearer " + System.getenv("FWBSIM_TOKEN"))
                .build();
        HttpResponse<String> response = HTTP.send(request, HttpResponse.BodyHandlers.ofString());
        if (response.statusCode() != 200) {
            throw new IllegalStateException(response.body());
        }
        return JSON.readTree(response.body());
    }

    private static void take(JsonNode step, Client client, Session session) throws Exception {
        JsonNode arguments = step.get("arguments");
        String order = arguments.path("first_cl_ord_id").asText();
        String quantity = value(arguments.get("quantity"), client);
        String price = value(arguments.get("price"), client);
        switch (step.get("action").asText()) {
            case "wait" -> { }
            case "logout" -> session.logout();
            case "logon" -> {
                while (!session.isEnabled() && session.hasResponder()) {
                    Thread.sleep(20); // The Logout is still under way.
                }
                session.logon();
            }
            case "buy", "sell" -> client.enter(
                    arguments.get("instrument").get("symbol").asText(),
                    arguments.get("side").asText().equals("buy"),
                    quantity,
                    price);
            case "replace" -> client.replace(
                    order, quantity, value(arguments.get("open"), client), price);
            case "cancel" -> client.cancel(order);
            case "cancel_open" -> client.cancelOpen();
            default -> System.err.println("This client cannot do: " + step.get("prompt").asText());
        }
    }

    /** A quantity or price is given outright, or is something that the client must know. */
    private static String value(JsonNode value, Client client) {
        if (value == null || value.isValueNode()) {
            return value == null ? null : value.asText();
        }
        return client.known(value.get("first_cl_ord_id").asText(), value.get("field").asText());
    }
}
