import com.fasterxml.jackson.databind.ObjectMapper;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Future;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.serialization.StringSerializer;

/**
 * Sends a file of events, one JSON object a line, to one of the ledger's topics.
 *
 * <p>Exit status 0 means that Kafka has every event, so a run that is requested from then on will
 * read them. After any failure, send the same file again: the ledger stores an event once, however
 * often it comes.
 */
public class Publisher {
  private static final byte[] CLOUD_EVENT =
      "application/cloudevents+json".getBytes(StandardCharsets.UTF_8);

  public static void main(String[] arguments) throws Exception {
    if (arguments.length != 3) {
      System.err.println("usage: Publisher BOOTSTRAP TOPIC FILE");
      System.exit(1);
    }
    // For TLS and SASL, add security.protocol and the settings that go with it.
    Map<String, Object> settings =
        Map.of(
            "bootstrap.servers", arguments[0],
            "acks", "all",
            "enable.idempotence", true,
            "compression.type", "zstd");
    ObjectMapper json = new ObjectMapper();
    List<Future<RecordMetadata>> acknowledgements = new ArrayList<>();
    try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
      // This fails on a topic that does not exist, for which each send would wait a minute.
      producer.partitionsFor(arguments[1]);
      for (String event : Files.readAllLines(Path.of(arguments[2]))) {
        if (event.isBlank()) {
          continue;
        }
        // Any key will do. The entity spreads the facts over the partitions.
        String key = json.readTree(event).path("data").path("entity").textValue();
        var record = new ProducerRecord<>(arguments[1], key, event);
        record.headers().add("content-type", CLOUD_EVENT);
        acknowledgements.add(producer.send(record));
      }
      for (Future<RecordMetadata> acknowledgement : acknowledgements) {
        acknowledgement.get();
      }
    }
    System.out.println(acknowledgements.size() + " events acknowledged");
  }
}
