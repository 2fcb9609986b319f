import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import quickfix.ApplicationAdapter;
import quickfix.FieldNotFound;
import quickfix.Message;
import quickfix.Session;
import quickfix.SessionID;
import quickfix.SessionNotFound;

/** A small client for market and limit orders. Put your own in its place. */
final class Client extends ApplicationAdapter {
    private static final class Order {
        String clOrdId, symbol, side, price, lastPrice;
        long quantity, filled, open, lastQuantity;
    }

    private final SessionID session;
    private final Map<String, Order> orders = new HashMap<>(); // By each of their ClOrdIDs.
    private final Set<String> fills = new HashSet<>(); // ExecIDs.
    private final String prefix = Long.toString(System.currentTimeMillis(), 36) + "-";

    Client(SessionID session) {
        this.session = session;
    }

    synchronized void enter(String symbol, boolean buy, String quantity, String price)
            throws SessionNotFound {
        Order order = new Order();
        order.symbol = symbol;
        order.side = buy ? "1" : "2";
        order.quantity = Long.parseLong(quantity);
        send(withPrice(request("D", order, order.quantity), price));
    }

    /** OrderQty (38) is the whole order, including what has been filled. */
    synchronized void replace(String name, String quantity, String open, String price)
            throws SessionNotFound {
        Order order = orders.get(name);
        long total = quantity != null
                ? Long.parseLong(quantity)
                : order.filled + (open != null ? Long.parseLong(open) : order.open);
        send(withPrice(request("G", order, total), price != null ? price : order.price));
    }

    synchronized void cancel(String name) throws SessionNotFound {
        Order order = orders.get(name);
        send(request("F", order, order.quantity));
    }

    synchronized void cancelOpen() throws SessionNotFound {
        for (Order order : new LinkedHashSet<>(orders.values())) {
            if (order.open > 0) {
                send(request("F", order, order.quantity));
            }
        }
    }

    synchronized String known(String name, String field) {
        Order order = orders.get(name);
        return switch (field) {
            case "filled" -> Long.toString(order.filled);
            case "open" -> Long.toString(order.open);
            case "last_quantity" -> Long.toString(order.lastQuantity);
            case "last_price" -> order.lastPrice;
            case "limit" -> order.price;
            default -> throw new IllegalArgumentException(field);
        };
    }

    /** Only an ExecutionReport changes an order, so a refused request leaves it as it was. */
    @Override
    public synchronized void fromApp(Message report, SessionID unused) throws FieldNotFound {
        if (!report.getHeader().getString(35).equals("8") || !report.isSetField(11)) {
            return;
        }
        Order order = orders.get(report.getString(11));
        String type = report.getString(150);
        if (order == null || type.equals("8")) {
            return;
        }
        if (type.equals("F")) {
            if (!fills.add(report.getString(17))) {
                return;
            }
            order.lastQuantity = Long.parseLong(report.getString(32));
            order.lastPrice = report.getString(31);
        } else if (type.equals("5")) {
            order.clOrdId = report.getString(11);
        }
        order.quantity = Long.parseLong(report.getString(38));
        order.filled = Long.parseLong(report.getString(14));
        order.open = Long.parseLong(report.getString(151));
        order.price = report.isSetField(44) ? report.getString(44) : null;
    }

    private Message request(String type, Order order, long quantity) {
        String clOrdId = prefix + (orders.size() + 1);
        orders.put(clOrdId, order);
        Message message = new Message();
        message.getHeader().setString(35, type);
        message.setString(11, clOrdId);
        if (type.equals("D")) {
            order.clOrdId = clOrdId;
        } else {
            message.setString(41, order.clOrdId);
        }
        message.setString(55, order.symbol);
        message.setString(54, order.side);
        message.setString(38, Long.toString(quantity));
        message.setUtcTimeStamp(60, LocalDateTime.now(ZoneOffset.UTC), true);
        return message;
    }

    /** Prices stay text: a double would add noise to them. */
    private static Message withPrice(Message message, String price) {
        message.setString(40, price == null ? "1" : "2");
        if (price != null) {
            message.setString(44, price);
        }
        return message;
    }

    private void send(Message message) throws SessionNotFound {
        Session.sendToTarget(message, session);
    }
}
