import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.SYNC;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.IOException;
import java.math.BigDecimal;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;

/**
 * Reads settlement events as a clearing house should, and writes each run's payments to a journal,
 * once.
 *
 * <p>It drops duplicates, waits until a run is whole, and checks the run's totals before any money
 * moves. It reads the topic from its beginning at each start, and the journal tells it which runs
 * it has paid.
 */
public class ClearingHouse {
  private static final ObjectMapper JSON = new ObjectMapper();

  private final Path journal;
  private final Set<String> paid = new HashSet<>();
  private final Map<String, byte[]> seen = new HashMap<>();
  private final Map<Long, Run> runs = new HashMap<>();

  ClearingHouse(Path journal) throws IOException {
    this.journal = journal;
    if (Files.exists(journal)) {
      for (String line : Files.readAllLines(journal)) {
        paid.add(JSON.readTree(line).get("id").asText());
      }
    }
  }

  public static void main(String[] arguments) throws Exception {
    require(arguments.length == 3, "usage: ClearingHouse BOOTSTRAP TOPIC JOURNAL");
    String topic = arguments[1];
    ClearingHouse house = new ClearingHouse(Path.of(arguments[2]));
    Map<String, Object> settings =
        Map.of("bootstrap.servers", arguments[0], "auto.offset.reset", "earliest");
    var bytes = new ByteArrayDeserializer();
    try (var consumer = new KafkaConsumer<>(settings, bytes, bytes)) {
      // A run spans all partitions, so one reader takes them all, and shares them with no group.
      List<TopicPartition> partitions =
          consumer.partitionsFor(topic).stream()
              .map(partition -> new TopicPartition(topic, partition.partition()))
              .toList();
      require(!partitions.isEmpty(), "topic " + topic + " does not exist");
      consumer.assign(partitions);
      while (true) {
        for (var record : consumer.poll(Duration.ofSeconds(1))) {
          house.take(record.value());
        }
      }
    }
  }

  void take(byte[] message) throws Exception {
    JsonNode event = JSON.readTree(message);
    String id = event.get("id").asText();
    byte[] content = MessageDigest.getInstance("SHA-256").digest(message);
    byte[] earlier = seen.putIfAbsent(id, content);
    if (earlier != null) {
      require(Arrays.equals(earlier, content), "event " + id + " came again with other content");
      return;
    }
    long cause = event.get("cause").asLong();
    Run run = runs.computeIfAbsent(cause, ignored -> new Run());
    run.add(event);
    if (run.isWhole()) {
      runs.remove(cause);
      ObjectNode entry = run.checkedEntry();
      boolean isNew = paid.add(entry.get("id").asText());
      if (isNew) {
        // In a real system, this and the payment orders are one database transaction.
        Files.writeString(journal, entry + "\n", CREATE, APPEND, SYNC);
      }
      System.out.println(run.name() + (isNew ? " is paid" : " was paid before"));
    }
  }

  private static void require(boolean condition, String otherwise) {
    if (!condition) {
      System.err.println(otherwise);
      System.exit(1);
    }
  }

  /** Amounts are never floats. */
  private static BigDecimal euros(JsonNode data, String field) {
    return new BigDecimal(data.get(field).asText());
  }

  /** A run's events come on several partitions, so its last event may arrive first. */
  private static class Run {
    private final List<JsonNode> postings = new ArrayList<>();
    private final List<JsonNode> statements = new ArrayList<>();
    private String id;
    private JsonNode stated;

    void add(JsonNode event) {
      JsonNode data = event.get("data");
      switch (event.get("type").asText()) {
        case "charge.posted", "credit.posted" -> {
          if (data.hasNonNull("run")) {
            postings.add(data);
          }
        }
        case "statement.issued" -> statements.add(data);
        case "settlement.completed" -> {
          id = event.get("id").asText();
          stated = data;
        }
        default -> {}
      }
    }

    boolean isWhole() {
      return stated != null
          && postings.size() >= stated.get("postings").asInt()
          && statements.size() >= stated.get("statements").asInt();
    }

    String name() {
      return stated.get("period").asText() + " " + stated.get("run").asText();
    }

    /** What each participant gets, or pays if it is negative. */
    ObjectNode checkedEntry() {
      BigDecimal charges = BigDecimal.ZERO;
      BigDecimal credits = BigDecimal.ZERO;
      Map<String, BigDecimal> unexplained = new HashMap<>();
      for (JsonNode posting : postings) {
        BigDecimal amount = euros(posting, "amount");
        charges = charges.add(amount.min(BigDecimal.ZERO));
        credits = credits.add(amount.max(BigDecimal.ZERO));
        unexplained.merge(posting.get("participant").asText(), amount, BigDecimal::add);
      }
      require(
          charges.compareTo(euros(stated, "charges")) == 0
              && credits.compareTo(euros(stated, "credits")) == 0,
          "the postings of " + name() + " do not add up to its totals");

      ObjectNode entry = JSON.createObjectNode().put("id", id);
      // Keep the chain's hash: with it an auditor can prove that the log was not rewritten.
      for (String field : List.of("period", "run", "chain")) {
        entry.set(field, stated.get(field));
      }
      ObjectNode nets = entry.putObject("nets");
      for (JsonNode statement : statements) {
        String participant = statement.get("participant").asText();
        nets.set(participant, statement.get("net"));
        unexplained.merge(participant, euros(statement, "net").negate(), BigDecimal::add);
      }
      require(
          unexplained.values().stream().allMatch(rest -> rest.signum() == 0),
          "the statements of " + name() + " do not add up to its postings");
      return entry;
    }
  }
}
